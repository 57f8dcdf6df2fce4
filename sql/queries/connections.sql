-- name: keep_plans_if_direct
-- Gives a row if the server's process is {pid}, and so no pooler stands between. Statements then
-- stay prepared and keep their plans: planning is half of what a small write costs Postgres. A plan
-- made while a table was small must not scan it once it is large. Before version 18, a scan that
-- cannot be avoided is then given a cost that would start the JIT compiler.
SELECT set_config('plan_cache_mode', 'force_generic_plan', false),
       set_config('enable_seqscan', 'off', false),
       set_config('jit', 'off', false)
WHERE pg_backend_pid() = {pid};

-- name: use_schema
SELECT set_config('search_path', quote_ident($1), false);

-- name: plan_anew
-- Comes before any statement that does not find its rows by their key. No one plan suits both an
-- org of ten rows and one of a million.
SET LOCAL plan_cache_mode = force_custom_plan;
SET LOCAL enable_seqscan TO DEFAULT;
