import io
import json

import pytest

from server.errors import BadInputError
from server.formats.probes import read_probes
from server.records import Assumption, Probe, Rejected

PROBE = Probe("7", asn=64496, address="192.0.2.7", country="NA", latitude=-22.5, longitude=17.125)
ATLAS = {"id": 7, "asn_v4": 64496, "asn_v6": None, "address_v4": "192.0.2.7", "country_code": "NA"}
POINT = {"type": "Point", "coordinates": [17.125, -22.5]}


def read(text):
    return list(read_probes(io.BytesIO(text.encode())))


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"meta": {}, "objects": [ATLAS | {"latitude": -22.5, "longitude": 17.125}]}),
        json.dumps({"count": 1, "next": None, "results": [ATLAS | {"geometry": POINT}]}, indent=2),
        json.dumps(ATLAS | {"geometry": POINT, "status": {"id": 1, "name": "Connected"}}),
        "#ID\tASN\tCOUNTRY\tLAT\tLGT\tIPV4\n7\t64496\tNA\t-22.5\t17.125\t192.0.2.7\n",
        "Probe ID;AS;CC;Lat;Lon;IP\n7;AS64496;na;-22,5;17,125;192.0.2.7\n",
    ],
)
def test_every_form_gives_the_same_probe(text):
    assert read(text) == [PROBE]


def test_an_anchor_goes_by_its_probe_id():
    anchor = {"id": 1, "probe": 6001, "fqdn": "a.example", "as_v4": 64496, "geometry": None}
    assert read(json.dumps([anchor])) == [Probe("6001", asn=64496, description="a.example")]


def test_bad_rows_are_rejected_with_their_lines():
    items = read("id,asn,lat,lon\na,1,0,0\n,1,0,0\nc,x,0,0\nd,1,0,181\ne,1,5,\nf,None,,\n")
    assert [item.line for item in items if isinstance(item, Rejected)] == [3, 4, 5]
    assert items[-1] == Probe("f")


def test_half_a_position_is_none_and_is_reported():
    probe, assumed = read("id,asn,lat,lon\na,1,n/a,4.5\n")
    assert (probe, type(assumed), assumed.line) == (Probe("a", asn=1), Assumption, 2)


def test_full_width_digits():
    assert read("id,lat,lon\na,\uff15\uff12\uff0e\uff15,4\n")[0].latitude == 52.5


def test_results_are_not_taken_for_probes():
    with pytest.raises(BadInputError, match="holds no probes"):
        read('[{"prb_id": 1, "msm_id": 2, "result": []}]')
