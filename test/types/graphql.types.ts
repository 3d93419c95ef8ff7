import { ApolloServer, type ApolloServerPlugin } from '@apollo/server';
import { graphqlPlugin, requests } from 'flagscope/requests';
import { createYoga, type Plugin } from 'graphql-yoga';

const plugin = graphqlPlugin(requests());

export const forApollo: ApolloServerPlugin<{ user: string }> = plugin;
export const forYoga: Plugin<{ user: string }> = plugin;
export const apollo = new ApolloServer({ typeDefs: '', plugins: [plugin] });
export const yoga = createYoga({ plugins: [plugin] });
