/** The reports. Each has its SQL, followed by the dates that are its parameters, and returns its rows in a fixed order. */
const BILL = '(t.units * t.price + t.hours * t.rate) * (1 - t.rebate)';

export const REPORTS = {
  'totals by payer and kind of task': [
    `SELECT payer, kind, count(*), sum(units), sum(units * price), sum(hours * rate), sum(${BILL}), avg(hours), avg(rebate)
     FROM tasks t WHERE finished < ? GROUP BY payer, kind ORDER BY payer, kind`,
    '2024-10-01',
  ],
  'rebates on short tasks in a year': [
    `SELECT count(*), sum(hours * rate * rebate) FROM tasks
     WHERE started >= ? AND started < ? AND hours BETWEEN 1 AND 3 AND units < 5`,
    '2021-01-01',
    '2022-01-01',
  ],
  'largest fleet bills, 4 tables': [
    `SELECT v.id, v.arrived, o.name, sum(${BILL}) AS bill FROM owners o, cars c, visits v, tasks t
     WHERE o.plan = 'fleet' AND c.owner_id = o.id AND v.car_id = c.id AND t.visit_id = v.id AND v.arrived >= ?
     GROUP BY v.id, v.arrived, o.name ORDER BY bill DESC, v.id LIMIT 15`,
    '2022-06-01',
  ],
  'visits with a late task, EXISTS': [
    `SELECT booking, count(*), avg(quote) FROM visits v WHERE arrived BETWEEN ? AND ?
     AND EXISTS (SELECT 1 FROM tasks t WHERE t.visit_id = v.id AND t.finished > t.promised) GROUP BY booking ORDER BY booking`,
    '2023-01-01',
    '2023-06-30',
  ],
  'takings by town, 5 tables': [
    `SELECT w.name, sum(${BILL}) FROM tasks t JOIN visits v ON v.id = t.visit_id JOIN garages g ON g.id = v.garage_id
     JOIN towns w ON w.id = g.town_id JOIN counties k ON k.id = w.county_id
     WHERE k.name = 'county 2' AND v.arrived >= ? AND v.arrived < ? GROUP BY w.name ORDER BY w.name`,
    '2020-01-01',
    '2022-01-01',
  ],
  'share of local custom, 8 tables': [
    `SELECT c.fuel, sum(CASE WHEN home.county_id = w.county_id THEN ${BILL} ELSE 0 END) / sum(${BILL})
     FROM parts p, tasks t, visits v, cars c, owners o, towns home, garages g, towns w
     WHERE t.part_id = p.id AND v.id = t.visit_id AND c.id = v.car_id AND o.id = c.owner_id AND home.id = o.town_id
     AND g.id = v.garage_id AND w.id = g.town_id AND p.system = 'brakes' AND v.arrived BETWEEN ? AND ?
     GROUP BY c.fuel ORDER BY c.fuel`,
    '2021-01-01',
    '2023-12-31',
  ],
  'margin by year, LIKE, 5 tables': [
    `SELECT town, yr, sum(margin) FROM (
       SELECT w.name AS town, strftime('%Y', v.arrived) AS yr, ${BILL} - t.units * p.cost AS margin
       FROM parts p, tasks t, visits v, garages g, towns w
       WHERE p.name LIKE '%ka%' AND t.part_id = p.id AND v.id = t.visit_id AND g.id = v.garage_id AND w.id = g.town_id
     ) AS margins GROUP BY town, yr ORDER BY town, yr`,
  ],
  'punctuality, CASE, 3 tables': [
    `SELECT g.bays, sum(CASE WHEN t.finished <= t.promised THEN 1 ELSE 0 END),
       sum(CASE WHEN t.finished > t.promised AND v.booking <> 'towed' THEN t.hours ELSE 0 END)
     FROM tasks t JOIN visits v ON v.id = t.visit_id JOIN garages g ON g.id = v.garage_id
     WHERE t.kind IN ('replace', 'adjust') AND t.finished >= ? AND t.finished < ? GROUP BY g.bays ORDER BY g.bays`,
    '2022-01-01',
    '2023-01-01',
  ],
  'visits for each car, LEFT JOIN, NOT LIKE': [
    `SELECT n, count(*) FROM (
       SELECT c.id, count(v.id) AS n FROM cars c LEFT JOIN visits v ON v.car_id = c.id AND v.complaint NOT LIKE '%rust%leak%'
       GROUP BY c.id
     ) AS counts GROUP BY n ORDER BY n`,
  ],
  'slow tasks, correlated average': [
    `SELECT p.system, count(*), sum(t.hours * t.rate) FROM parts p JOIN tasks t ON t.part_id = p.id
     WHERE p.grade = 7 AND t.hours > (SELECT 1.5 * avg(u.hours) FROM tasks u WHERE u.part_id = p.id)
     GROUP BY p.system ORDER BY p.system`,
  ],
  'longest visits, IN with HAVING, 3 tables': [
    `SELECT o.name, c.model, v.id, v.quote FROM visits v JOIN cars c ON c.id = v.car_id JOIN owners o ON o.id = c.owner_id
     WHERE v.id IN (SELECT visit_id FROM tasks GROUP BY visit_id HAVING sum(hours) > 29.005) ORDER BY v.quote DESC, v.id LIMIT 50`,
  ],
  'claims to audit, OR, NOT EXISTS': [
    `SELECT t.payer, count(*), sum(${BILL}) FROM tasks t JOIN parts p ON p.id = t.part_id
     WHERE ((t.payer = 'insurer' AND p.system IN ('body', 'lights') AND t.units BETWEEN 4 AND 8)
       OR (t.payer = 'warranty' AND p.system = 'engine' AND t.note LIKE '%worn%'))
     AND NOT EXISTS (SELECT 1 FROM tasks u WHERE u.visit_id = t.visit_id AND u.id <> t.id AND u.kind = 'inspect')
     GROUP BY t.payer ORDER BY t.payer`,
  ],
};
