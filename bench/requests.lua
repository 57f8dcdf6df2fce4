-- For wrk: sends the requests of a file round and round. A line has the method, the path, the body
-- and any headers, parted by tabs.
local requests, at = {}, 0

function init(args)
  local key = "Bearer " .. args[2]
  for line in io.lines(args[1]) do
    local method, path, body, rest = line:match("^(.-)\t(.-)\t([^\t]*)(.*)$")
    local headers = { Authorization = key, ["Content-Type"] = body ~= "" and "application/json" or nil }
    for name, value in rest:gmatch("\t([^:]+): ([^\t]*)") do
      headers[name] = value
    end
    requests[#requests + 1] = wrk.format(method, path, headers, body ~= "" and body or nil)
  end
  -- Each run starts somewhere else in the list.
  math.randomseed(os.time())
  at = math.random(#requests)
end

function request()
  at = at % #requests + 1
  return requests[at]
end

function done(summary, latency)
  local e = summary.errors
  print(string.format(
    '{"per_second": %f, "p50": %f, "p99": %f, "longest": %f, "errors": %d, "refused": %g}',
    summary.requests / summary.duration * 1e6,
    latency:percentile(50) / 1e6, latency:percentile(99) / 1e6, latency.max / 1e6,
    e.connect + e.read + e.write + e.timeout, e.status / math.max(summary.requests, 1)))
end
