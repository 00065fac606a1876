from server.web.recent import Recent


def test_the_least_recently_used_is_forgotten_and_a_large_value_is_not_kept():
    recent = Recent(100)
    for number in range(11):
        recent.keep(str(number), number, 10)
        assert recent.get("0") == 0
    recent.keep("large", -1, 11)
    assert [key for key in (*map(str, range(11)), "large") if recent.get(key) is None] == [
        "1",
        "large",
    ]
