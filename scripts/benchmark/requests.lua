-- For wrk. Arguments: a file of requests (a path, a tab, and a body if it is a POST), a key, and a file in which to
-- note each answer's position and rule.
local requests, sent, answers = {}, 0, nil

function init(arguments)
  local headers = {Authorization = "Bearer " .. arguments[2], ["Content-Type"] = "application/json"}
  for line in io.lines(arguments[1]) do
    local path, body = line:match("^([^\t]*)\t(.*)$")
    requests[#requests + 1] = wrk.format(body == "" and "GET" or "POST", path, headers, body ~= "" and body or nil)
  end
  answers = io.open(arguments[3], "w")
end

function request()
  sent = sent % #requests + 1
  return requests[sent]
end

function response(status, headers, body)
  local position, rule = body:match('^{"position":(%d+),"duplicate":false,"rule":"([^"]+)"')
  if position then answers:write(position, " ", rule, "\n") end
end

function done(summary, latency)
  local errors = summary.errors
  print(summary.requests, summary.duration, latency:percentile(99), latency.max,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout)
end
