import { visit } from '../../visit.js';

export async function GET({ url }) {
  return new Response(await visit(url.searchParams.get('target')));
}
