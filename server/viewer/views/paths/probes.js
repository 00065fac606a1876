// Choosing probes by their names, ASes and countries.

import { graphql } from "../../api.js";
import { h } from "../../dom.js";
import { countryName } from "../../elements/paths/words.js";
import { asName, count } from "../../format.js";
import * as queries from "./queries.js";

const MOST_SUGGESTIONS = 12;

/** A term is a probe's id or a part of its description, an AS as in AS3333, or a country's code or name. */
export function createProbeChoice(signal) {
  let loading = null;

  async function loadAll() {
    const known = [];
    for (let after = null, more = true; more; ) {
      const { nodes, pageInfo } = (await graphql(queries.PROBES, { after }, { signal })).probes;
      known.push(...nodes);
      [after, more] = [pageInfo.endCursor, pageInfo.hasNextPage];
    }
    return known;
  }

  const all = () => (loading ??= loadAll());
  const facetsOf = ({ asn, country }) => [asn && asName(asn), country, country && countryName(country)].filter(Boolean);

  /** The ids of the probes that any term names. */
  async function resolve(terms) {
    if (!terms.length) return [];
    const known = await all();
    const ids = new Set(known.map(({ id }) => id));
    const matching = (term) => {
      if (ids.has(term)) return [term];
      const lower = term.toLowerCase();
      const exact = known.filter((probe) => facetsOf(probe).some((facet) => facet.toLowerCase() === lower));
      const found = exact.length ? exact : known.filter(({ id, description }) => `${id} ${description ?? ""}`.toLowerCase().includes(lower));
      return found.map(({ id }) => id);
    };
    return [...new Set(terms.flatMap(matching))];
  }

  function control(terms, onChange) {
    const options = h("datalist", { id: "probe-terms" });
    async function suggest({ target: { value } }) {
      const cut = value.lastIndexOf(",") + 1;
      const typed = value.slice(cut).trim().toLowerCase();
      const known = await all();
      const sizes = [...Map.groupBy(known.flatMap(facetsOf), String)].map(([text, own]) => [text, own.length]).sort((a, b) => b[1] - a[1]);
      const offers = [...sizes.map(([text, size]) => [text, count(size, "probe")]), ...known.map(({ id, description }) => [id, description ?? ""])];
      const fitting = offers.filter(([text]) => text.toLowerCase().startsWith(typed)).slice(0, MOST_SUGGESTIONS);
      options.replaceChildren(...fitting.map(([text, label]) => h("option", { value: value.slice(0, cut) + text }, label)));
    }
    const input = h("input", {
      type: "search",
      "aria-label": "Probes",
      placeholder: "Name, AS or country",
      list: "probe-terms",
      value: terms.join(", "),
      oninput: suggest,
      onchange: () => onChange(input.value.split(",").map((term) => term.trim()).filter(Boolean)),
    });
    return h("label", {}, h("span", {}, "Probes"), input, options);
  }

  return { resolve, control };
}
