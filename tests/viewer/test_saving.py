"""The base of the custom elements, through a small element of the test's own."""

import base64
import struct
from xml.etree import ElementTree

from playwright.async_api import expect

from server.services.core.access import Scope, create_token

DOT = """async (attributes) => {
  const { Drawing } = await import("/viewer/elements.js");
  const { s } = await import("/viewer/dom.js");
  customElements.define("a-dot", class extends Drawing {
    static parameters = ["size"];
    caption = "A dot";
    async load(signal) {
      const data = await this.query("{ probes { totalCount } }", {}, signal);
      const style = "fill: color-mix(in srgb, var(--ground), red); translate: 5px 7px";
      this.frame.replaceChildren(s("svg", {}, s("circle", { r: this.number("size"), style })));
      return data;
    }
  });
  document.body.replaceChildren(document.createElement("a-dot").configure(attributes));
}"""
SAVE = """async (dot, format) =>
  btoa(String.fromCharCode(...new Uint8Array(await (await dot.picture(format)).arrayBuffer())))"""


async def test_an_element_sends_its_token_and_saves_files_that_stand_alone(api, page):
    _, secret = await create_token(api.runtime, "wall screen", [Scope.READ])
    await page.goto(f"{api.url}/viewer/theme.css")
    await page.evaluate(DOT, {"size": 9, "theme": "light", "server": api.url})
    dot = page.locator("a-dot")
    await expect(dot.get_by_role("alert")).to_contain_text("token")
    await dot.evaluate("(dot, token) => { dot.configure({ token }) }", secret)
    await expect(dot.locator("circle")).to_have_attribute("r", "9")
    await expect(dot.get_by_role("alert")).to_be_hidden()

    saved = ElementTree.fromstring(base64.b64decode(await dot.evaluate(SAVE, "svg")))
    circle = saved.find(".//{*}circle").attrib
    assert circle == {
        "r": "9",
        "fill": "rgba(255, 128, 128, 1)",
        "transform": "matrix(1 0 0 1 5 7)",
    }
    assert saved.find("{*}text").text == "A dot"
    png = base64.b64decode(await dot.evaluate(SAVE, "png"))
    assert struct.unpack(">II", png[16:24]) == (2 * int(saved.get("width")), 2 * (480 + 34))
