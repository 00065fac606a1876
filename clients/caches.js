// Cache settings for Apollo Client and for urql's Graphcache. Copy this file into your project.
//
// These caches keep one object for each type and `id`. A drawn node has an id, but its place
// belongs to one layout, so two layouts would overwrite each other's. The settings below keep such
// objects inside their layout. You do not need them if you select `key` in place of `id`.

/** The types that have a `key`: all those whose fields depend on the layout that they are in. */
export const DRAWN_TYPES = [
  "AnchoredVertex",
  "Column",
  "ColumnNode",
  "PlacedNode",
  "RadialCluster",
  "RadialEdge",
  "RadialNode",
  "RetinaNode",
  "SimilarityNode",
  "StreamLayer",
];

/**
 * For `new InMemoryCache({ typePolicies })`.
 * @type {Record<string, { keyFields: false }>}
 */
export const typePolicies = Object.fromEntries(DRAWN_TYPES.map((type) => [type, { keyFields: false }]));

/**
 * For `cacheExchange({ keys })`. It also tells Graphcache that a type with no `id` is meant to have none.
 * @type {Record<string, (data: any) => string | null>}
 */
export const keys = new Proxy(
  {},
  { get: (_, type) => (/** @type {any} */ data) => (DRAWN_TYPES.includes(String(type)) ? null : (data.id ?? null)) },
);
