/**
 * Decides whether a definition needs storage format 3, because a release that wrote format 2 would fail to parse it or
 * would misread it.
 *
 * The lists below describe what those releases understand, so they must never change. Any new syntax or built-in
 * function is missing from the lists, and so raises the format automatically.
 */

import { kindOf, someValue } from '../document/kinds.js';
import { EDITION_1, EDITION_2 } from '../expression/edition.js';
import {
  AGGREGATES_BY_NAME,
  SCALARS,
  WINDOW_FUNCTIONS_BY_NAME,
  withoutPackage,
} from '../expression/functions/functions.js';
import {
  type Call,
  type Expression,
  type From,
  isOperation,
  isParenthesizedList,
  type Literal,
  type Select,
} from '../parser/ast.js';

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

const PROPERTIES = words(`
  action alias all array autoIncrement base body branches collation columns comma condition constraint constraints default
  deferrable deferred definition descending distinct distinctOn double each end event exact exclude expression fields filter frame from
  generated groupBy having index items json kind lateral left limit materialized message mode name names notNull
  nulls offset on onConflict onDelete onUpdate open operand operands operator orderBy ordinality otherwise over parent
  parentPaths parenthesized partitionBy parts path paths query quoted recursive returning right rows sequence set shape
  shorthand side source start step subject table tables target temporary text timing type unique unit unset using value
  values weight where window windows with within`);

/** Properties that are not printed in the stored SQL, or that do not change how format 2 reads it. */
const NOT_PRINTED = words('digits foreign force ifNotExists written');

/** The known values of the properties in `CHOOSERS`: kinds of node, operators, types and actions. */
const CHOICES = words(`
  literal path star default operation object cast nextValue subquery raise match case call table derived unnest function join
  select compound values query insert update delete rows tuple primaryKey unique check foreignKey createView createTrigger
  createIndex + - * / % & | ^ << >> = != < <= > >= || =~ ~ -> ->> #> #>> @> IS AND OR NOT NEGATE PLUS BETWEEN IN LIKE COLLATE
  INTERVAL EACH SUBSCRIPT ARRAY UNION INTERSECT EXCEPT INNER LEFT RIGHT FULL scalar exists array in any integer double number
  boolean text blob timestamp date json IGNORE ABORT FAIL ROLLBACK NOTHING REPLACE UPDATE BEFORE AFTER`);

const KINDS = words('null boolean number bigint timestamp text blob array object');

const CHOOSERS = words('kind operator mode type action timing');

const FUNCTIONS = words(`
  abs acos acosh any_value array_agg array_append array_cat array_concat array_contains array_distinct array_join
  array_length array_position array_prepend array_remove array_reverse array_slice array_sort array_to_string ascii
  asin asinh atan atan2 atanh avg bool_and bool_or btrim cardinality cbrt ceil ceiling char char_length
  character_length chr coalesce concat concat_ws cos cosh count cume_dist date date_add date_diff date_part date_trunc
  datetime degrees dense_rank ends_with every exp fields first_value floor format from_json from_timezone
  gen_random_uuid generate_series glob greatest group_concat has_field hex ifnull iif initcap instr json json_agg
  json_array json_array_elements json_array_elements_text json_array_length json_build_array json_build_object
  json_each json_each_text json_extract json_group_array json_group_object json_insert json_object json_object_agg
  json_patch json_quote json_remove json_replace json_set json_tree json_type json_typeof json_valid jsonb jsonb_agg
  jsonb_array jsonb_array_elements jsonb_array_elements_text jsonb_array_length jsonb_build_array jsonb_build_object
  jsonb_each jsonb_each_text jsonb_extract jsonb_group_array jsonb_object jsonb_object_agg jsonb_set jsonb_typeof
  julianday lag last_value lead least left len length ln log log10 log2 lower lpad ltrim make_date max min mod nextval
  now nth_value ntile nullif object_agg object_entries object_keys object_merge object_remove object_values
  octet_length percent_rank pi pk pow power printf radians random rank regexp_replace regexp_substr repeat replace
  reverse right round row_number row_to_json rpad rtrim setval sign sin sinh split split_part sqrt starts_with stddev
  stddev_pop stddev_samp strftime string_agg string_to_array strpos substr substring sum tan tanh time timezone to_char
  to_json to_jsonb to_timestamp total translate trim trunc typeof unaccent unicode unixepoch upper uuid var_pop
  var_samp variance
  pragma_table_info pragma_index_list pragma_index_info`);

const NEWER_NAMES = words(`grouping rollup cube ${EDITION_2}`);
const NEWER_TABLES = words('sqlite_sequence sqlite_temp_master sqlite_temp_schema');
const COMPARISONS = words('= != < <= > >= BETWEEN');

/** `tree` is any part of a syntax tree, or a list of such parts. */
export function needsFormat3(tree: unknown): boolean {
  if (typeof tree !== 'object' || tree === null) return false;
  if (Array.isArray(tree)) return tree.some(needsFormat3);
  if ((tree as Expression).kind === 'literal')
    return someValue((tree as Literal).value, (part) => !KINDS.has(kindOf(part)));
  if (hasNewerMeaning(tree as Expression)) return true;
  return Object.entries(tree).some(([name, child]) => {
    if (child === undefined || NOT_PRINTED.has(name)) return false;
    if (!PROPERTIES.has(name)) return true;
    // Format 2 knows the list of ON CONFLICT clauses in an INSERT, but not the single action of a constraint.
    if (name === 'onConflict' && !Array.isArray(child)) return true;
    return CHOOSERS.has(name) ? !CHOICES.has(child) : needsFormat3(child);
  });
}

/** Whether a node combines known parts in a way that format 2 does not understand. */
function hasNewerMeaning(node: Expression | From | Select): boolean {
  switch (node.kind) {
    case 'call':
      return isNewerCall(node);
    case 'function':
      return !FUNCTIONS.has(node.name) || node.operands.some(isInterval);
    case 'table':
      return NEWER_TABLES.has(node.name.toLowerCase());
    case 'operation':
      return COMPARISONS.has(node.operator) && node.operands.some(isInterval);
    case 'select':
      return node.groupBy?.some((each) => isParenthesizedList(each) && each.operands.length === 0) === true;
    default:
      return false;
  }
}

/** An unknown name must be a user's function, which works the same in every release. */
function isNewerCall({ name: given, operands }: Call): boolean {
  const name = withoutPackage(given);
  if (name === 'date_trunc') return operands.length > 2;
  if (FUNCTIONS.has(name) || name === EDITION_1) return false;
  const isBuiltIn = [SCALARS, AGGREGATES_BY_NAME, WINDOW_FUNCTIONS_BY_NAME, NEWER_NAMES].some((known) =>
    known.has(name),
  );
  return isBuiltIn || name.includes('.') || name.includes(' ');
}

function isInterval(expression: Expression): boolean {
  return isOperation(expression, 'INTERVAL');
}
