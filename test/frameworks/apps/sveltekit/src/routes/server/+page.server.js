import { visit } from '../../visit.js';

export async function load({ url }) {
  return { text: await visit(url.searchParams.get('target')) };
}
