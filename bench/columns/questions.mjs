// The questions of each suite, by the name of their work. Each has a label, its `table`, lmview's
// `query` and DuckDB's `sql`. A query with a `select` gives entries, and any other is an aggregate.
// It has `readsRecords` if the columns only find the rows, and the records give what is selected.
// The Dashboard's questions have, in place of a query and SQL, their name there as `dashboard`.
import { works as dashboardWorks } from '../dashboard/suite.mjs';
import * as flights from './flight-questions.mjs';
import * as views from './view-questions.mjs';

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value, name)]));

const on = (table, questions) => mapValues(questions, (question) => ({ table, ...question }));

const prefixed = (prefix, questions) =>
  Object.fromEntries(
    Object.entries(questions).map(([name, question]) => [`${prefix}.${name}`, question]),
  );

const filters = {
  ...on('flights', flights.FILTERS),
  ...on('views', views.FILTERS),
};

export const QUESTIONS = {
  filters: prefixed('filters', filters),
  computed: prefixed('computed', {
    ...mapValues(dashboardWorks, ({ label }, name) => ({ label, dashboard: name })),
    ...on('views', views.COMPUTED),
  }),
  changed: prefixed('changed', filters),
};

/** What `make` gives for each question of a set, under the same names. */
export const mapQuestions = (set, make) => mapValues(QUESTIONS[set], make);
