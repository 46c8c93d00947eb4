/**
 * The functions, keywords and operators of every SQLite since 3.38. Genmai's SQLite dialect accepts more than these.
 */

const words = (...lines: string[]): ReadonlySet<string> => new Set(lines.join(' ').split(' '));

export const SQLITE_FUNCTIONS = words(
  'abs char coalesce format glob hex ifnull iif instr length like lower ltrim max min nullif printf quote random randomblob',
  'replace round rtrim sign substr substring trim typeof unicode upper zeroblob changes last_insert_rowid',
  'date time datetime julianday unixepoch strftime',
  'json json_array json_array_length json_extract json_insert json_object json_patch json_quote json_remove json_replace',
  'json_set json_type json_valid json_group_array json_group_object json_each json_tree',
  'avg count group_concat sum total row_number rank dense_rank percent_rank cume_dist ntile lag lead',
  'first_value last_value nth_value',
);

/** The keywords of views and triggers that SQLite does not accept as a bare name. */
export const SQLITE_RESERVED = words(
  'add all alter and as autoincrement between case check collate commit constraint create default deferrable delete distinct',
  'drop else escape except exists foreign from group having in index insert intersect into is isnull join limit not nothing',
  'notnull null on or order primary references returning select set table then to transaction union unique update using',
  'values when where',
);

/** The other keywords that SQLite allows in views and triggers. */
export const SQLITE_KEYWORDS = words(
  'abort after asc before begin by cast conflict cross current current_date current_time current_timestamp desc do each end',
  'exclude fail false filter first following for glob groups if ignore inner instead last left like materialized natural no',
  'nulls of offset others outer over partition preceding raise range recursive replace rollback row rows ties trigger true',
  'unbounded view window with',
);

/** `~` is excluded, because in Genmai it is also a pattern-matching operator. */
export const SQLITE_PUNCTUATION = words('( ) , ; . + - * / % & | << >> || = == != <> < <= > >= -> ->>');
