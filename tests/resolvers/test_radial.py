from tests.engine.radial.checker import check_drawing, check_routes, check_same_orders

DRAWING = """
  bounds { x y width height } crossings
  nodes { id kind label address cluster layer x y radius }
  clusters { id asn expanded innerRadius outerRadius startAngle endAngle outline }
  edges { source target weight reversed points }
"""


async def test_peering(api, shared):
    for part in "ab":
        await api.upload("traceroutes", shared / f"atlas/peering-2016-02-07-{part}.json.gz")
    await api.upload("prefixes", shared / "asmap/ipasn6_20151101.dat.gz")
    query = (
        """query($expanded: [ID!]!, $all: Boolean!) {
      radialLayout(target: "184.164.241.1", expanded: $expanded, expandAll: $all) {
        %s routes(at: "2016-02-07T21:55:00Z") { probe nodes reached points } } }"""
        % DRAWING
    )
    layouts = [
        (await api.graphql(query, expanded=expanded, all=everything))["radialLayout"]
        for expanded, everything in (([], False), ([], True), (["AS3356", "AS1916"], False))
    ]
    for layout in layouts:
        check_drawing(layout)
        check_routes(layout, layout["routes"])
    assert check_same_orders(*layouts) > 500
