// The comparison with the catalog defines what a schema asks of a database. DDL is written from the same description.
export * from "../catalog/compare/wanted.ts";
