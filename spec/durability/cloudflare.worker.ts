// Runs one failure of the durability test for each request. `env.OUTSIDE` reads the file from another process.
import { d1Driver, durableObjectDriver } from "../../lib/drivers/index.ts";
import { checkDurability, failures, SET_UP } from "./failures.ts";

async function answer({ url }, { OUTSIDE }, driver, exec) {
  const [, platform, step] = new URL(url).pathname.split("/");
  const readIds = async () => (await OUTSIDE.fetch(`http://localhost/${platform}`)).json();
  try {
    if (step === "set-up") for (const statement of SET_UP.sqlite) await exec(statement);
    else await checkDurability(failures[step], { driver, readIds });
    return Response.json(null);
  } catch (error) {
    return new Response(error.stack, { status: 500 });
  }
}

export class Items {
  constructor({ storage }, env) {
    this.storage = storage;
    this.env = env;
  }

  fetch(request) {
    return answer(request, this.env, durableObjectDriver(this.storage), (text) => this.storage.sql.exec(text));
  }
}

export default {
  fetch: (request, env) =>
    request.url.includes("/d1/")
      ? answer(request, env, d1Driver(env.DB), (text) => env.DB.prepare(text).run())
      : env.OBJECTS.getByName("items").fetch(request),
};
