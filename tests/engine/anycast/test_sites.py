import pytest

from server.engine.anycast.sites import assign_sites
from server.records.anycast import AnycastServer, ServerKind


def sites_of(names, patterns=None, kind=ServerKind.ANSWERED):
    servers = [AnycastServer(kind, name) for name in names]
    sites = assign_sites(dict.fromkeys(servers, 1.0), patterns)[1]
    return [sites.get(server) for server in servers]


@pytest.mark.parametrize(
    ("name", "site"),
    [
        ("nnn1-lon3", "lon"),
        ("rootns-elfra2", "fra"),
        ("nnn1-nlams-2a", "ams"),
        ("b3-lax", "lax"),
        ("fra1b.c.root-servers.org", "fra"),
        ("mcva2.droot.maxgigapop.net", "mcva"),
        ("c01.ams2.eroot", "ams"),
        ("ams.cf.f.root-servers.org", "ams"),
        ("groot--con2-1", "con2"),
        ("001.apg.h.root-servers.org", "apg"),
        ("s1.sth", "sth"),
        ("ns1.fi-hel.k.ripe.net", "fi-hel"),
        ("k3.ams-ix.k.ripe.net", "ams-ix"),
        ("cz-prg-aa", "cz-prg"),
        ("aa.cz-prg.l.root", "cz-prg"),
        ("m-nrt-dixie-2", "nrt"),
    ],
)
def test_root_names_give_their_site_and_a_middlebox_none(name, site):
    assert sites_of([name, "nas2"]) == [site, None]


def test_other_services_get_airport_codes_or_else_their_names():
    names = ["ams01", "ams", "ns2.lax.example.net", "fra1.example.net", "gateway"]
    assert sites_of(names) == ["ams", "ams", "lax", "fra", None]
    assert sites_of(["north", "south"]) == ["north", "south"]


def test_own_patterns_replace_the_defaults():
    assert sites_of(["rack1.North", "b1-lax"], [r"rack\d\.(north|south)"]) == ["North", None]


def test_a_stated_instance_is_always_a_site():
    assert sites_of(["AMS1", "AMS2", "b1-lax"], kind=ServerKind.INSTANCE) == ["AMS1", "AMS2", "lax"]
