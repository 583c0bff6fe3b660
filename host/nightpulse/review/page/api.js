// Requests to the server. Their addresses are relative to the page's, so each carries the token.

const SILENT = "nightpulse review does not answer. Start it again, and open the address that it prints.";

async function request(address, options) {
  let response;
  try {
    response = await fetch(address, options);
    if (response.ok) return await response.json();
  } catch {
    throw new Error(SILENT);
  }
  throw new Error(await response.text());
}

export const get = (name, query = {}) => request(`${name}?${new URLSearchParams(query)}`);

export const post = (name, body) =>
  request(name, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
