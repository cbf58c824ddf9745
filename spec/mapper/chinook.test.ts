// Chinook, described by hand. On each engine, the mapper must return what hand-written SQL returns on SQLite.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before, describe, test } from "node:test";
import initSqlJs from "sql.js";
import { connect } from "../../lib/connect.ts";
import { between, createMapper, ge, none, sql } from "../../lib/index.ts";
import { allPages } from "../contract/paging.ts";
import { both } from "../contract/relations.ts";
import { chinooks } from "../support/chinook.ts";
import { schemaFor } from "../support/chinook-schema.ts";
import { ids } from "../support/fixture.ts";

for (const chinook of chinooks) {
  describe(`Chinook on ${chinook.name}`, { skip: chinook.skip }, () => {
    let [db, copy, plain] = [];
    before(async () => {
      const reference = new (await initSqlJs()).Database(readFileSync(chinooks[0].load().path));
      plain = (sql) => reference.exec(sql)[0].values;
      copy = await chinook.load();
      db = createMapper(schemaFor(chinook.engine), await connect(copy.url));
    });
    after(() => db.close().then(copy.drop));

    test("all eleven tables, cell for cell", async () => {
      for (const table of schemaFor("sqlite").tables) {
        const shown = {
          decimal: (name) => `printf('%.2f', ${name})`,
          timestamp: (name) => `strftime('%Y-%m-%dT%H:%M:%fZ', ${name})`,
        };
        const columns = Object.values(table.columns).map(({ type, sqlName }) => shown[type]?.(sqlName) ?? sqlName);
        const rows = await db.all(table.name, { orderBy: table.primaryKey });
        assert.deepEqual(
          JSON.parse(JSON.stringify(rows.map(Object.values))),
          plain(`SELECT ${columns} FROM ${table.sqlName} ORDER BY ${table.sqlPrimaryKey()}`),
        );
      }
    });

    test("artists to albums to tracks", async () => {
      const artists = await both(db, "artist", {
        include: { albums: { include: { tracks: { include: { genre: true } } } } },
      });
      const flat = artists.flatMap(({ artistId, albums }) =>
        albums.flatMap(({ title, tracks }) =>
          tracks.map(({ trackId, genre }) => [artistId, title, trackId, genre.name]),
        ),
      );
      assert.deepEqual(
        flat,
        plain(
          "SELECT ArtistId, Title, TrackId, Genre.Name FROM Album JOIN Track USING (AlbumId) JOIN Genre USING (GenreId) ORDER BY ArtistId, AlbumId, TrackId",
        ),
      );
      assert.deepEqual([artists.length, flat.length, await db.count("artist", { albums: none() })], [275, 3503, 71]);
    });

    test("playlists through their link table", async () => {
      const playlists = await both(db, "playlist", {
        include: { tracks: { select: ["milliseconds"] }, trackIds: true },
      });
      const flat = playlists.flatMap(({ playlistId, tracks, trackIds }) =>
        tracks.map(({ milliseconds }, i) => [playlistId, trackIds[i], milliseconds]),
      );
      assert.deepEqual(
        flat,
        plain("SELECT PlaylistId, TrackId, Milliseconds FROM PlaylistTrack JOIN Track USING (TrackId) ORDER BY 1, 2"),
      );
      assert.equal(flat.length, 8715);
    });

    test("employees to their manager", async () => {
      const employees = await both(db, "employee", { include: { manager: true } });
      assert.deepEqual(
        employees.map(({ lastName, manager }) => [lastName, manager?.lastName ?? null]),
        plain(
          "SELECT e.LastName, m.LastName FROM Employee e LEFT JOIN Employee m ON m.EmployeeId = e.ReportsTo ORDER BY e.EmployeeId",
        ),
      );
    });

    test("invoices, with dates and money", async () => {
      const { invoiceDate, total } = await db.find("invoice", 1);
      assert.deepEqual([invoiceDate, total], [new Date("2021-01-01T00:00:00Z"), "1.98"]);
      assert.deepEqual(await db.aggregate("invoice", { count: true, sum: "total" }), [
        { count: 412, sum: { total: "2328.60" } },
      ]);
      const where = {
        invoiceDate: between(invoiceDate, new Date("2022-01-08T00:00:00Z")),
        total: between("5.94", "20"),
      };
      const invoices = await both(db, "invoice", {
        where,
        orderBy: { field: "total", desc: true },
        include: { lines: true },
      });
      assert.deepEqual(
        invoices.map(({ invoiceId, lines }) => [invoiceId, lines.length]),
        plain(
          "SELECT InvoiceId, COUNT(*) FROM Invoice JOIN InvoiceLine USING (InvoiceId) WHERE date(InvoiceDate) <= '2022-01-08' AND Total BETWEEN 5.94 AND 20 GROUP BY 1 ORDER BY Total DESC, 1",
        ),
      );
    });

    test("artists paged by their number of albums", async () => {
      const options = { compute: { n: { count: "albums" } }, orderBy: { field: "n", desc: true }, limit: 20 };
      assert.deepEqual(
        (await allPages(db, "artist", options)).map(({ artistId, n }) => [artistId, n]),
        plain(
          "SELECT ArtistId, COUNT(AlbumId) FROM Artist LEFT JOIN Album USING (ArtistId) GROUP BY 1 ORDER BY 2 DESC, 1",
        ),
      );
    });

    test("tracks ordered by artist name", async () => {
      // The order of text is each engine's own, so this one asks the same engine.
      const name = (snake) =>
        sql.id(chinook.engine === "postgres" ? snake : snake.replace(/(?:^|_)(.)/g, (_, c) => c.toUpperCase()));
      const expected = await db.query(sql`
        SELECT ${name("track_id")} AS id FROM ${name("track")}
        JOIN ${name("album")} USING (${name("album_id")}) JOIN ${name("artist")} a USING (${name("artist_id")})
        ORDER BY a.${name("name")}, 1`);
      const tracks = await allPages(db, "track", { select: ["trackId"], orderBy: "album.artist.name", limit: 500 });
      assert.deepEqual(
        tracks.map(({ trackId }) => trackId),
        ids(expected),
      );
    });

    test("each customer's spending and last invoice", async () => {
      const compute = { spent: { sum: "invoices.total" }, last: { max: "invoices.invoiceDate" } };
      const rows = plain("SELECT CustomerId, printf('%.2f', SUM(Total)), MAX(InvoiceDate) FROM Invoice GROUP BY 1");
      assert.deepEqual(
        await db.all("customer", { select: ["customerId"], compute, orderBy: "customerId" }),
        rows.map(([customerId, spent, last]) => ({ customerId, spent, last: new Date(`${last}Z`) })),
      );
    });

    test("each artist's longest album", async () => {
      const compute = { length: { sum: "tracks.milliseconds" } };
      const albums = { compute, orderBy: { field: "length", desc: true }, limit: 1 };
      const artists = await both(db, "artist", { include: { albums } });
      assert.deepEqual(
        artists.flatMap(({ albums }) => albums.map(({ artistId, albumId, length }) => [artistId, albumId, length])),
        plain(`SELECT ArtistId, AlbumId, MAX(length) FROM (
          SELECT ArtistId, AlbumId, SUM(Milliseconds) AS length FROM Album JOIN Track USING (AlbumId) GROUP BY 1, 2
        ) GROUP BY 1`),
      );
    });

    test("the top genres by revenue", async () => {
      const paid = { type: "decimal", scale: 2, sql: sql`${sql.column("unitPrice")} * ${sql.column("quantity")}` };
      const rows = plain(`SELECT Genre.Name, printf('%.2f', SUM(l.UnitPrice * Quantity)) FROM InvoiceLine l
        JOIN Track USING (TrackId) JOIN Genre USING (GenreId) GROUP BY 1 ORDER BY SUM(l.UnitPrice * Quantity) DESC LIMIT 5`);
      const orderBy = { field: "sum.paid", desc: true };
      assert.deepEqual(
        await db.aggregate("invoiceLine", {
          compute: { paid },
          groupBy: "track.genre.name",
          sum: "paid",
          orderBy,
          limit: 5,
        }),
        rows.map(([name, paid]) => ({ "track.genre.name": name, sum: { paid } })),
      );
    });

    test("sales by month, with distinct customers", async () => {
      const rows =
        plain(`SELECT strftime('%Y-%m-01', InvoiceDate), COUNT(DISTINCT CustomerId), printf('%.2f', SUM(Total))
        FROM Invoice GROUP BY 1 HAVING round(SUM(Total), 2) >= 37.62`);
      const compute = { month: { period: "month", field: "invoiceDate" } };
      const having = { "sum.total": ge("37.62") };
      assert.deepEqual(
        await db.aggregate("invoice", { compute, groupBy: "month", countDistinct: "customerId", sum: "total", having }),
        rows.map(([month, customerId, total]) => ({ month, countDistinct: { customerId }, sum: { total } })),
      );
    });
  });
}
