import { visit } from '../../visit.js';

export async function GET(request) {
  return new Response(await visit(request.nextUrl.searchParams.get('target')));
}
