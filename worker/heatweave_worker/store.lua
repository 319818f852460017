-- Every change to a job, each one atomic. ARGV[1] names the operation; store.py has the calls.
-- A call declares the first six keys, those of its job if it has one, and those of the job's caller if it needs them.
-- Times are Redis's own, in Unix milliseconds, so the clocks of gateways and workers do not matter.

local format = KEYS[1]   -- heatweave:format       the version of this layout
local counts = KEYS[2]   -- heatweave:counts       hash: totals for the metrics
local queued = KEYS[3]   -- heatweave:queued       sorted set: the queued jobs, by since when they have had no message
local leases = KEYS[4]   -- heatweave:leases       sorted set: the running jobs, by the end of their lease
local expiry = KEYS[5]   -- heatweave:expiry       sorted set: the ended jobs, by the time of their removal
local upkeep = KEYS[6]   -- heatweave:upkeep       hash: when things were last done or seen
local job = KEYS[7]      -- heatweave:job:ID       hash: the job's state, times, attempts and the token of its lease
local request = KEYS[8]  -- heatweave:request:ID   the JobRequest
local events = KEYS[9]   -- heatweave:events:ID    list: 13 digits of time, then an Event. Its place is its number.
local deleted = KEYS[10] -- heatweave:deleted:ID   for ten minutes, the token of the call that deleted it
local listed = KEYS[11]  -- heatweave:jobs:CALLER  sorted set: a caller's jobs, in order of submission
local unended = KEYS[12] -- heatweave:open:CALLER  set: those that have not ended

local FORMAT = '2'
local QUEUED, RUNNING, SUCCEEDED, FAILED = 1, 2, 3, 4
local MAX_LOST_ATTEMPTS = 3
local STATE_FIELD = 24 -- the wire tag of Event.state

local call = redis.call
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local name, id = ARGV[1], ARGV[2]

local function get(field) return call('HGET', job, field) end
local function set(...) call('HSET', job, ...) end
local function count(what) return call('HINCRBY', counts, what, 1) end
local function ended() return tonumber(get('state')) >= SUCCEEDED end
local function due(jobs) return (tonumber(call('ZSCORE', jobs, id)) or math.huge) <= now end
local function add_event(event) return call('RPUSH', events, string.format('%013d', now) .. event) end
local function announce() call('PUBLISH', 'heatweave:news', id) end
local function describe() return {id, call('LLEN', events), call('HGETALL', job)} end
local function handed_over() return {describe(), call('GET', request), call('LRANGE', events, 0, -1)} end

local function move(state)
  set('state', state)
  add_event(string.char(STATE_FIELD, state))
end

local function release()
  call('ZREM', leases, id)
  call('HDEL', job, 'lease')
end

local function enqueue()
  release()
  call('ZADD', queued, now, id)
  move(QUEUED)
  if get('attempts') then announce() end
end

local function lease(token, lease_ms)
  call('ZREM', queued, id)
  call('ZADD', leases, now + lease_ms, id)
  set('lease', token, 'lease_ms', lease_ms)
end

local function conclude(state, result, failure)
  release()
  local expires = now + get('retention_ms')
  set('ended', now, 'expires', expires)
  if result ~= '' then set('result', add_event(result)) end
  if failure ~= '' then set('error', failure) end
  call('ZADD', expiry, expires, id)
  call('SREM', unended, id)
  count('ended:' .. state)
  move(state)
  announce()
end

local function lose(failure)
  count('lost')
  if call('HINCRBY', job, 'lost', 1) >= MAX_LOST_ATTEMPTS and not get('cancel') then
    conclude(FAILED, '', failure)
  else
    enqueue()
  end
  return describe()
end

local function remove()
  call('ZREM', listed, id)
  call('ZREM', expiry, id)
  call('UNLINK', job, request, events)
  call('HSET', upkeep, 'removed', now)
  return 1
end

local open, owned, leased = {}, {}, {}

-- With the job, gives its request if it was there already.
function open.submit(caller, max_open, body, ...)
  if get('state') then return {describe(), call('GET', request)} end
  if call('SCARD', unended) >= tonumber(max_open) then return false end
  call('SETNX', format, FORMAT)
  call('SET', request, body)
  local number = count('submitted')
  set('format', FORMAT, 'caller', caller, 'created', now, 'number', number, ...)
  call('ZADD', listed, number, id)
  call('SADD', unended, id)
  enqueue()
  return {describe()}
end

-- Repeated with the same token, gives the same lease.
function open.claim(token, lease_ms)
  if get('lease') ~= token then
    if not call('ZSCORE', queued, id) then return false end
    lease(token, lease_ms)
    call('HINCRBY', job, 'attempts', 1)
    call('HSETNX', job, 'started', now)
    -- Announced with the next write: most jobs have ended by then, and their watchers need to read only once.
    move(RUNNING)
    set('unannounced', 1)
  end
  return handed_over()
end

-- After a gap in the upkeep, no lease could be renewed: their holders get time to return.
function open.reap(failure)
  local resumed = tonumber(call('HGET', upkeep, 'resumed')) or 0
  return due(leases) and now > resumed + get('lease_ms') / 2 and lose(failure)
end

function open.expire() return due(expiry) and remove() end

function open.delete(caller, token)
  if call('GET', deleted) == token then return 1 end
  if get('caller') ~= caller then return false end
  if not ended() then return 0 end
  call('SET', deleted, token, 'PX', 600000)
  return remove()
end

-- Notes that the upkeep runs, and what its runner offers. Gives the time, and what is due.
function open.round(...)
  if now - (tonumber(call('HGET', upkeep, 'round')) or 0) > 2000 then call('HSET', upkeep, 'resumed', now) end
  for _, seen in ipairs({'round', ...}) do call('HSET', upkeep, seen, now) end
  local function first(jobs) return call('ZRANGEBYSCORE', jobs, '-inf', now, 'LIMIT', 0, 500) end
  return {now, first(leases), first(expiry), call('HGETALL', upkeep)}
end

-- True for one asker only in each `pause_ms`, and only from the time `earliest`.
function open.first_to(what, pause_ms, earliest)
  if now < math.max(earliest, (tonumber(call('HGET', upkeep, what)) or 0) + pause_ms) then return false end
  return call('HSET', upkeep, what, now)
end

-- Likewise, but a new `subject` may be asked about at once.
function open.first_on(what, subject, pause_ms, earliest)
  local first = open.first_to(what, call('HGET', upkeep, what .. ':of') == subject and pause_ms or 0, earliest)
  return first and call('HSET', upkeep, what .. ':of', subject)
end

-- Format 1 kept its queued jobs in three lanes. They come as the keys from 7 on, with its other keys that are unused.
function open.upgrade()
  if call('GET', format) ~= '1' then return false end
  call('ZUNIONSTORE', queued, 3, KEYS[7], KEYS[8], KEYS[9], 'WEIGHTS', 0, 0, 0)
  call('DEL', unpack(KEYS, 7))
  call('HSET', upkeep, 'removed', now)
  return call('SET', format, FORMAT)
end

-- For a job's caller alone.

function owned.get(with_result, with_request)
  local place = with_result == '1' and get('result')
  local result = place and call('LINDEX', events, place - 1)
  return {describe(), result or '', with_request == '1' and call('GET', request) or ''}
end

function owned.read(after, most, outcome_only)
  local length, over = call('LLEN', events), ended()
  after = tonumber(after)
  if outcome_only == '1' then after = math.max(after, over and (get('result') or length) - 1 or length) end
  local page = call('LRANGE', events, after, after + most - 1)
  local last = over and after + #page >= length
  return {after, page, last and 1 or 0, last and get('error') or ''}
end

-- Asks the job's worker to stop. If it has none, or `force` is set, the asker gets the lease and must end the job.
function owned.cancel(token, lease_ms, force)
  if ended() then return {describe()} end
  set('cancel', 1)
  if (get('lease') or token) ~= token and force ~= '1' then return {describe()} end
  lease(token, lease_ms)
  return handed_over()
end

-- For the holder of a job's lease alone.

-- Adds the events that follow number `after`. A repeated call adds none twice.
local function add_events(after, new)
  for i = call('LLEN', events) - after + 1, #new do add_event(new[i]) end
end

function leased.renew(after, ...)
  call('ZADD', leases, now + get('lease_ms'), id)
  local new = {...}
  add_events(after, new)
  if call('HDEL', job, 'unannounced') + #new > 0 then announce() end
  return get('cancel') and 1 or 0
end

function leased.finish(state, result, failure, after, ...)
  add_events(after, {...})
  conclude(tonumber(state), result, failure)
  return 1
end

function leased.hand_back(queue)
  if queue ~= '' then set('queue', queue) end
  enqueue()
  return describe()
end

leased.lose = lose

local stored = call('GET', format) or FORMAT
if stored ~= FORMAT and not (stored == '1' and name == 'upgrade') then
  return redis.error_reply('FORMAT its jobs are stored in format ' .. stored .. '; this version reads format ' .. FORMAT)
end
-- At its maxmemory, Redis lets a script go on once it has begun to write. Only new jobs are to be refused.
if name ~= 'submit' and name ~= 'get' and name ~= 'read' then call('HDEL', upkeep, '') end
if open[name] then return open[name](unpack(ARGV, 3)) end
local operation, field = owned[name], 'caller'
if not operation then operation, field = leased[name], 'lease' end
if get(field) ~= ARGV[3] then return false end
return operation(unpack(ARGV, 4))
