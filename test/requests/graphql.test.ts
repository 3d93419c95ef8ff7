import { ApolloServer } from '@apollo/server';
import {
  ApolloServerPluginLandingPageDisabled,
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from '@apollo/server/plugin/disabled';
import { startStandaloneServer } from '@apollo/server/standalone';
import { createIsolatedOpenFeatureAPI } from 'flagscope/isolated';
import { graphqlPlugin } from 'flagscope/requests';
import { createGraphQLError, createSchema, createYoga } from 'graphql-yoga';
import { describe, expect, onTestFinished, test } from 'vitest';
import { guardedServers, send } from '../support/http-traffic.js';
import { serve } from '../support/processes.js';
import { watched } from '../support/requests.js';

const typeDefs =
  'type Query { cart(size: Int): String, refuse(code: String, status: Int): String, total: Int! }';

function schemaOf(cart) {
  const refuse = (_, { code, status }) => {
    throw createGraphQLError('No', { extensions: { code, ...(status && { http: { status } }) } });
  };
  return {
    typeDefs,
    resolvers: { Query: { cart: (_, __, { flag }) => cart(flag), refuse, total: () => null } },
  };
}

/** Each reads the flag before it looks at the operation, so that invalid requests count too. */
const SERVERS = {
  async 'Apollo Server'(schema, plugins, readFlag) {
    const server = new ApolloServer({
      ...schema,
      allowBatchedHttpRequests: true,
      stopOnTerminationSignals: false,
      plugins: [
        ApolloServerPluginUsageReportingDisabled(),
        ApolloServerPluginSchemaReportingDisabled(),
        ApolloServerPluginLandingPageDisabled(),
        ...plugins,
      ],
    });
    onTestFinished(() => server.stop());
    const context = async ({ req }) => ({ flag: await readFlag(req.headers.user) });
    return (await startStandaloneServer(server, { listen: { host: '127.0.0.1', port: 0 }, context })).url;
  },
  async Yoga(schema, plugins, readFlag) {
    const yoga = createYoga({ schema: createSchema(schema), plugins, batching: true, logging: false });
    const { url } = await serve(async (request, response) =>
      yoga(request, response, { flag: await readFlag(request.headers.user) }),
    );
    return `${url}/graphql`;
  },
};

function post(url, operation, user = 'one') {
  const body = JSON.stringify(typeof operation === 'string' ? { query: operation } : operation);
  return send(url, { method: 'POST', headers: { 'content-type': 'application/json', user }, body });
}

function brokenUnder(broken) {
  return schemaOf((flag) => {
    if (flag === broken) throw new RangeError('bug');
    return 'full';
  });
}

describe.each(Object.entries(SERVERS))('%s', (_, start) => {
  test('a guard rolls back a resolver that always throws', async () => {
    const app = await guardedServers();
    const readFlag = async (user) => (await app.details(user)).value;
    const url = await start(brokenUnder('new'), [graphqlPlugin(app.traffic)], readFlag);
    for (let user = 0; user < 100; user++)
      expect((await post(url, 'query GetCart { cart }', user)).statusCode).toBe(200);
    await expect
      .poll(app.status)
      .toMatchObject({ state: 'rolled-back', reason: expect.stringContaining('GetCart') });
    expect(app.warnings.join()).not.toContain('graphqlPlugin');
  });

  test("a resolver's error is a failure, and a client's mistake is none", async () => {
    const seen = await watched(createIsolatedOpenFeatureAPI());
    const url = await start(brokenUnder('throws'), [graphqlPlugin(seen.traffic)], (user) => seen.ask(user));
    const mistakes = [
      '{ cart',
      '{ missing }',
      { query: 'query A { cart }', operationName: 'B' },
      { query: 'query ($size: Int) { cart(size: $size) }', variables: { size: 'big' } },
      ...['BAD_USER_INPUT', 'UNAUTHENTICATED', 'FORBIDDEN'].map((code) => `{ refuse(code: "${code}") }`),
      '{ refuse(status: 404) }',
    ];
    for (const mistake of mistakes)
      expect(JSON.parse((await post(url, mistake, 'mistake')).body).errors).toHaveLength(1);
    await post(url, '{ refuse(code: "FORBIDDEN") cart }', 'throws');
    await post(url, [{ query: '{ __typename }' }, { query: '{ cart }' }], 'throws');
    await post(url, '{ refuse(code: "UNAVAILABLE") }', 'coded');
    await post(url, '{ total }', 'null');
    await expect
      .poll(seen.counts)
      .toEqual({ 'mistake -': 8, 'throws RangeError': 2, 'coded GraphQLError': 1, 'null Error': 1 });
    expect(seen.warnings).toEqual([]);
  });

  test('a route has no id, no invalid name, and one of a bounded number of names', async () => {
    const routes = [];
    const plugin = graphqlPlugin({ route: (name) => routes.push(name), fail() {} });
    const url = await start(brokenUnder('none'), [plugin], () => '');
    const routeOf = async (operation) => (await post(url, operation), routes.at(-1));
    for (const [operation, route] of [
      ['query GetCartV2 { cart }', 'GetCartV2'],
      [{ query: 'query One { total } query Two { cart }', operationName: 'Two' }, 'Two'],
      ['{ __typename alice: cart }', 'query cart'],
      ['query Cart_48213 { cart }', 'query cart'],
      ['query aZxQpLmNbVcXkJ { cart }', 'query cart'],
      [`query ${'Cart'.repeat(20)} { cart }`, 'query cart'],
      ['query Cart123 { ...Part } fragment Part on Query { cart }', 'query'],
      ['query Invalid { missing }', '(no operation)'],
      [{ query: 'query One { cart }', operationName: 'Other' }, '(no operation)'],
      [[{ query: 'query One { cart }' }, { query: 'query Two { cart }' }], '(batch)'],
    ])
      expect(await routeOf(operation)).toBe(route);
    for (const word of ['Get', 'List', 'Find'])
      for (let i = 0; i < 70; i++) await routeOf(`query ${word}${i} { cart }`);
    expect(new Set(routes.filter((route) => /^[A-Z]/.test(route))).size).toBe(200);
    expect([routes.at(-1), await routeOf('query GetCartV2 { cart }')]).toEqual(['query cart', 'GetCartV2']);
  });

  test('without the plugin there is one warning, unless the routes are named', async () => {
    const seen = await watched(createIsolatedOpenFeatureAPI(), {
      route: ({ headers }) => (headers.user === 'option' ? 'cart' : undefined),
    });
    const url = await start(brokenUnder('none'), [], (user) => {
      if (user === 'method') seen.traffic.route('cart');
      return user === 'no flag' ? '' : seen.ask('a');
    });
    for (const user of ['option', 'method', 'no flag']) await post(url, '{ cart }', user);
    expect(seen.warnings).toEqual([]);
    for (const user of [1, 2]) await post(url, 'query GetCart { cart }', user);
    expect(seen.warnings).toEqual([expect.stringContaining('graphqlPlugin(traffic)')]);
  });
});

test("an error in Yoga's subscription is a failure", async () => {
  const seen = await watched(createIsolatedOpenFeatureAPI());
  const price = {
    async *subscribe() {
      yield* [1, 2];
    },
    resolve: (count) => (count === 2 ? JSON.parse('{') : count),
  };
  const schema = {
    typeDefs: `${typeDefs} type Subscription { price: Int }`,
    resolvers: { Subscription: { price } },
  };
  await post(
    await SERVERS.Yoga(schema, [graphqlPlugin(seen.traffic)], () => seen.ask('a')),
    'subscription { price }',
  );
  await expect.poll(seen.counts).toEqual({ 'a SyntaxError': 1 });
});

test('a search with a field named query is not taken for GraphQL', async () => {
  const seen = await watched(createIsolatedOpenFeatureAPI());
  const { url } = await serve(async (request, response) => {
    request.body = { query: 'query tuning for beginners' };
    response.end(await seen.ask('a'));
  });
  await post(`${url}/search`, '');
  expect([await seen.counts(), seen.warnings]).toEqual([{ 'a -': 1 }, []]);
});

test('the plugin says what it takes', () => {
  expect(() => graphqlPlugin()).toThrow('graphqlPlugin: it takes what requests() gives');
});
