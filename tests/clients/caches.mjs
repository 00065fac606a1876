// Asks for two drawings and then for the first again, through real caches. For each client and way
// of asking, prints how many of the first drawing's items came back changed.

import { ApolloClient, HttpLink, InMemoryCache, gql } from "@apollo/client";
import { Client, fetchExchange } from "@urql/core";
import { cacheExchange } from "@urql/exchange-graphcache";
import { keys, typePolicies } from "../../clients/caches.js";

const [url, cases] = [process.argv[2], JSON.parse(process.argv[3])];
let requests = 0;
const counting = (...request) => ((requests += 1), fetch(...request));

const CLIENTS = {
  apollo(isSet) {
    const cache = new InMemoryCache(isSet ? { typePolicies } : {});
    const client = new ApolloClient({ link: new HttpLink({ uri: url, fetch: counting }), cache });
    return async (query) => (await client.query({ query: gql(query) })).data;
  },
  urql(isSet) {
    const client = new Client({ url, fetch: counting, exchanges: [cacheExchange(isSet ? { keys } : {}), fetchExchange] });
    return async (query) => {
      const { data, error } = await client.query(query, {});
      if (error) throw error;
      return data;
    };
  },
};
const WAYS = { id: ["id", false], key: ["key", false], settings: ["id", true] };
const itemsOf = (data) => data.drawing.items.map((item) => JSON.stringify(item));

const changed = {};
for (const [name, connect] of Object.entries(CLIENTS)) {
  for (const [way, [field, isSet]] of Object.entries(WAYS)) {
    for (const [type, queries] of Object.entries(cases)) {
      const ask = connect(isSet);
      const [first, second] = queries.map((query) => query.replace("ID", field));
      const before = itemsOf(await ask(first));
      await ask(second);
      const asked = requests;
      const after = itemsOf(await ask(first));
      if (requests !== asked) throw new Error(`${name} did not answer ${type} from its cache`);
      (changed[`${name} ${way}`] ??= {})[type] = before.filter((item, n) => item !== after[n]).length;
    }
  }
}
console.log(JSON.stringify(changed));
