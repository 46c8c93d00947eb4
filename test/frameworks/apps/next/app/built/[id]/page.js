import { visit } from '../../../visit.js';

/** These pages are rendered during the build, by several processes at once. */
export function generateStaticParams() {
  return process.env.BUILD_TARGET ? Array.from({ length: 60 }, (_, id) => ({ id: String(id) })) : [];
}

export default async function Page() {
  return <output>{`${await visit(process.env.BUILD_TARGET)} in process ${process.pid}`}</output>;
}
