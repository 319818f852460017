-- Gives a task's message its place in a Celery queue. ARGV[1] names the operation; turns.py has the calls.
--
-- KEYS[1] is heatweave:queued (see store.lua). Then come four keys for each queue:
--   the list   Celery's own: the messages. Workers pop from its right end.
--   places     sorted set: each message's ticket, in the list's order. The score is its round * ROUND + a serial number.
--   tickets    the same tickets, sorted as text: by caller, then priority, then age
--   round      the round of the last message that a worker took

local ROUND = 65536
local call = redis.call
local clock = call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local queued = KEYS[1]

local function queue(number)
  local first = 4 * number - 2
  return {list = KEYS[first], places = KEYS[first + 1], tickets = KEYS[first + 2], round = KEYS[first + 3]}
end

local function job_id(ticket) return string.match(ticket, '%S+$') end
local function caller_of(ticket) return string.match(ticket, '^%S+') end
local function place_of(q, ticket) return tonumber(call('ZSCORE', q.places, ticket)) end
local function round_of(q, ticket) return math.floor(place_of(q, ticket) / ROUND) end
local function index_of(q, ticket) return call('ZREVRANK', q.places, ticket) end
local function next_round(q) return (call('GET', q.round) or 0) + 1 end

local function forget(q, ticket)
  call('ZREM', q.places, ticket)
  call('ZREM', q.tickets, ticket)
end

local function insert(q, ticket, message, round)
  local ahead = call('ZREVRANGEBYSCORE', q.places, '(' .. (round + 1) * ROUND, round * ROUND, 'LIMIT', 0, 1)[1]
  call('ZADD', q.places, ahead and place_of(q, ahead) + 1 or round * ROUND, ticket)
  call('ZADD', q.tickets, 0, ticket)
  local index = index_of(q, ticket)
  if index == 0 then return call('LPUSH', q.list, message) end
  call('LINSERT', q.list, 'AFTER', call('LINDEX', q.list, index - 1), message)
end

local function take_out(q, ticket)
  local index = index_of(q, ticket)
  local message = index and call('LINDEX', q.list, index)
  if not (message and string.find(message, job_id(ticket), 1, true)) then return nil end
  call('LREM', q.list, 1, message)
  forget(q, ticket)
  return message
end

-- Cancelled jobs leave gaps in a caller's rounds. Its first job is always brought forward into the next.
local function close_gap(q, caller)
  local first = call('ZRANGEBYLEX', q.tickets, '(' .. caller .. ' ', '(' .. caller .. '!', 'LIMIT', 0, 1)[1]
  local message = first and round_of(q, first) > next_round(q) and take_out(q, first)
  if message then insert(q, first, message, next_round(q)) end
end

-- Forgets the messages that have left the list. A job that is still queued has had no message from now on.
local function catch_up(q)
  local gone = call('ZCARD', q.places) - call('LLEN', q.list)
  if gone <= 0 then return end
  local taken = call('ZRANGE', q.places, 0, gone - 1)
  call('SET', q.round, round_of(q, taken[#taken]))
  for _, ticket in ipairs(taken) do
    forget(q, ticket)
    call('ZADD', queued, 'XX', now, job_id(ticket))
  end
  for _, ticket in ipairs(taken) do close_gap(q, caller_of(ticket)) end
  if call('EXISTS', q.places) == 0 then call('DEL', q.round) end
end

local operations = {}

-- A caller has one place in each round. Its own jobs hold its places in the order of their tickets.
function operations.place(ticket, message)
  local q = queue(1)
  catch_up(q)
  if not call('ZSCORE', queued, job_id(ticket)) then return end
  call('ZADD', queued, '+inf', job_id(ticket))
  if place_of(q, ticket) then return end
  local caller = caller_of(ticket)
  local last = call('ZREVRANGEBYLEX', q.tickets, '(' .. caller .. '!', '(' .. caller .. ' ', 'LIMIT', 0, 1)[1]
  local round = math.max(next_round(q), last and round_of(q, last) + 1 or 0)
  local overtaken = call('ZREVRANGEBYLEX', q.tickets, '(' .. caller .. '!', '(' .. ticket)
  insert(q, ticket, message, round)
  for _, other in ipairs(overtaken) do
    local ours, theirs = index_of(q, ticket), index_of(q, other)
    call('LSET', q.list, ours, call('LINDEX', q.list, theirs))
    call('LSET', q.list, theirs, message)
    call('ZADD', q.places, place_of(q, other), ticket, place_of(q, ticket), other)
  end
end

function operations.withdraw(ticket)
  local q = queue(1)
  catch_up(q)
  if take_out(q, ticket) then close_gap(q, caller_of(ticket)) end
end

-- The first ticket of each queue, or '' if it is empty.
function operations.heads()
  local heads = {}
  for number = 1, (#KEYS - 1) / 4 do
    catch_up(queue(number))
    heads[number] = call('ZRANGE', queue(number).places, 0, 0)[1] or ''
  end
  return heads
end

call('ZREM', queued, '') -- a script that has begun to write may go on when Redis is at its maxmemory
return operations[ARGV[1]](unpack(ARGV, 2))
