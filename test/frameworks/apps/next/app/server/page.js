import { visit } from '../../visit.js';

export default async function Page({ searchParams }) {
  return <output>{await visit((await searchParams).target)}</output>;
}
