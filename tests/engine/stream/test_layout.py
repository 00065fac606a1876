import numpy as np
import pytest
import shapely

from server.engine.stream.labels import CELLS, place_label
from server.engine.stream.layout import lay_out_stream
from server.engine.stream.options import Baseline, GapFill, LabelStyle, Ordering, StreamOptions
from tests.engine.stream.checker import rough_values, series_of

NAN = np.nan


@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_labels_lie_inside_their_layers_and_layers_inside_the_viewport(seed, smooth):
    values = rough_values(seed, 6, 2 + 4 * seed)
    positions = np.cumsum(np.random.default_rng(seed).uniform(0.2, 2, values.shape[1]))
    options = StreamOptions(ordering=Ordering.TWO_OPT, smooth=smooth)
    layers = lay_out_stream(series_of(values, positions=positions), options).layers
    points = np.concatenate([layer.outline for layer in layers])
    assert [*points.min(axis=0), *points.max(axis=0)] == pytest.approx([0, 0, 1200, 600])
    labelled = [layer for layer in layers if layer.label]
    assert labelled
    for layer in labelled:
        box = layer.label.bounds
        shape = shapely.make_valid(shapely.Polygon(layer.outline)).buffer(1e-6)
        assert shape.contains(shapely.box(box.x, box.y, box.x + box.width, box.y + box.height))
        assert 9 <= layer.label.font_size <= 32
        assert box.width == pytest.approx(box.height * 0.6 * len(layer.id))


@pytest.mark.parametrize("seed", range(5))
def test_no_larger_label_fits(seed):
    rng = np.random.default_rng(seed)
    x, top = np.linspace(0, 1200, 13), rng.uniform(0, 80, 13)
    bottom = top + rng.uniform(0, 200, 13)
    fine = np.linspace(0, 1200, CELLS + 1)
    high, low = np.interp(fine, x, top), np.interp(fine, x, bottom)
    rooms = (np.minimum.accumulate(low[i:]) - np.maximum.accumulate(high[i:]) for i in range(CELLS))
    largest = max(np.minimum(room, np.arange(len(room)) / 3).max() for room in rooms)
    label = place_label("x", 3.0, x, top, bottom, LabelStyle(max_font_size=999))
    assert label.font_size == pytest.approx(largest)


def test_a_thin_layer_has_no_label_and_a_flat_one_is_labelled_in_the_middle():
    style = LabelStyle(text_widths={"layer 0": 10})
    options = StreamOptions(ordering=Ordering.GIVEN, labels=style)
    thick, thin = lay_out_stream(series_of(np.array([[99.0, 99], [1, 1]])), options).layers
    assert thin.label is None
    assert (thick.label.bounds.x, thick.label.bounds.width) == pytest.approx((440, 320), abs=1)


@pytest.mark.parametrize("baseline", Baseline)
@pytest.mark.parametrize("shape", [(0, 0), (0, 4), (3, 0), (1, 1), (1, 5), (3, 1), (12, 4)])
@pytest.mark.parametrize("value", [0.0, NAN, 5e-324, 1e90])
def test_degenerate_series_give_finite_geometry(shape, value, baseline):
    values = np.full(shape, value)
    values[::2, 1::2] = 0
    stream = lay_out_stream(series_of(values), StreamOptions(baseline=baseline, smooth=True))
    assert len(stream.layers) == shape[0]
    assert np.isfinite([stream.wiggle_l1, stream.wiggle_l2]).all()
    for layer in stream.layers:
        assert np.isfinite(layer.outline).all()
        assert "n" not in layer.path


@pytest.mark.parametrize(
    ("fill", "filled"),
    [
        (GapFill.ZERO, [0, 2, 0, 8, 0]),
        (GapFill.INTERPOLATE, [2, 2, 4, 8, 8]),
        (GapFill.HOLD, [2, 2, 2, 8, 8]),
    ],
)
def test_gaps(fill, filled):
    values, positions = np.array([[NAN, 2, NAN, 8, NAN]]), np.array([0.0, 1, 2, 4, 5])
    stream = lay_out_stream(series_of(values, positions=positions, gap_fill=fill), StreamOptions())
    assert stream.total.tolist() == filled
    assert np.flatnonzero(np.isnan(stream.layers[0].values)).tolist() == [0, 2, 4]


def test_the_smallest_layers_are_summed_as_other():
    top = series_of(np.array([[1.0, NAN], [5, 5], [2, 1], [9, 0]])).top(2)
    assert top.ids == ["layer 1", "layer 3", "other"]
    assert top.values.tolist() == [[5, 5], [9, 0], [3, 1]]


def test_a_long_silence_of_every_series_is_not_bridged():
    gap = np.nan
    values = [[1, gap, gap, 1, gap, gap, gap, 1, 1], [2, gap, gap, gap, gap, gap, gap, gap, 2]]
    series = series_of(np.array(values), gap_fill=GapFill.INTERPOLATE, longest_silence=2)
    assert series.filled().sum(axis=0).tolist() == [3, 3, 3, 3, 0, 0, 0, 3, 3]
    assert series.top(1).filled().sum(axis=0).tolist() == [3, 3, 3, 3, 0, 0, 0, 3, 3]
