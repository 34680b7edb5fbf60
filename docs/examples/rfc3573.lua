-- A Wireshark plug-in for modem-on-hold in L2TP: the two AVPs of RFC 3573, and vendor 529's earlier
-- form of them (its appendix A). Copy it into the folder that Help > About > Folders names for
-- personal Lua plug-ins, or run: tshark -X lua_script:rfc3573.lua -r FILE -Y rfc3573

local rfc3573 = Proto("rfc3573", "L2TP Modem-On-Hold (RFC 3573)")

local HEADER_BYTES = 6
local HIDDEN_BIT, LENGTH_BITS = { 1, 1 }, { 6, 10 }
local HOLD_BIT, TIMEOUT_BITS = { 0, 1 }, { 12, 4 }

local TIMEOUTS = {
  [0] = "Reserved", "10 seconds", "20 seconds", "30 seconds", "40 seconds", "1 minute", "2 minutes",
  "3 minutes", "4 minutes", "6 minutes", "8 minutes", "12 minutes", "16 minutes", "No limit",
  "Reserved", "Reserved",
}

local fields = {
  mdmst = ProtoField.none("rfc3573.mdmst", "Modem-Status message (MDMST)"),
  capable = ProtoField.none("rfc3573.capable", "Modem On-Hold Capable AVP"),
  status = ProtoField.none("rfc3573.status", "Modem On-Hold Status AVP"),
  vendor = ProtoField.uint16("rfc3573.vendor", "Vendor", base.DEC, { [0] = "IETF", [529] = "Early form" }),
  hidden = ProtoField.bool("rfc3573.hidden", "Hidden", 16, nil, 0x4000),
  hold = ProtoField.bool("rfc3573.hold", "Hold", 16, { "On hold", "Back online" }, 0x8000),
  reserved = ProtoField.uint16("rfc3573.reserved", "Reserved", base.HEX, nil, 0x7ff0),
  timeout = ProtoField.uint16("rfc3573.timeout", "Timeout", base.DEC, TIMEOUTS, 0x000f),
}
rfc3573.fields = fields

local bad_length = ProtoExpert.new(
  "rfc3573.bad_length", "The AVP has the wrong length", expert.group.PROTOCOL, expert.severity.WARN)
rfc3573.experts = { bad_length }

-- By vendor and attribute type. An MDMST is a Message Type AVP that has a certain value.
local AVPS = {
  ["0:53"] = { field = fields.capable, bytes = 0, name = "hold capable" },
  ["0:54"] = { field = fields.status, bytes = 2, name = "hold status" },
  ["529:2"] = { field = fields.capable, bytes = 0, name = "hold capable" },
  ["529:3"] = { field = fields.status, bytes = 2, name = "hold status" },
}
local MDMST_TYPES = { ["0:0"] = 17, ["529:0"] = 2 }

-- Wireshark has found the AVPs already: each begins with the word that holds its length.
local avp_lengths = Field.new("l2tp.avp.length")

local function bits(word, place)
  return word:bitfield(place[1], place[2])
end

-- Returns a few words for the Info column.
local function add_value(item, kind, avp)
  if bits(avp:range(0, 2), HIDDEN_BIT) == 1 then
    item:append_text(" (hidden with the tunnel's secret)")
    return kind.name .. ", hidden"
  end
  if avp:len() ~= HEADER_BYTES + kind.bytes then
    item:add_proto_expert_info(bad_length)
    return kind.name .. ", wrong length"
  end
  if kind.bytes == 0 then return kind.name end

  local word = avp:range(HEADER_BYTES, 2)
  item:add(fields.hold, word)
  item:add(fields.reserved, word)
  -- Section 4.2: the timeout means nothing unless the modem is on hold.
  if bits(word, HOLD_BIT) == 0 then return "back online" end
  item:add(fields.timeout, word)
  return "on hold, timeout: " .. TIMEOUTS[bits(word, TIMEOUT_BITS)]
end

-- Nil for an AVP that is cut short.
local function whole_avp(found)
  local left = found.source:len() - found.offset
  local length = bits(found.range, LENGTH_BITS)
  if length >= HEADER_BYTES and length <= left then return found.source(found.offset, length) end
end

function rfc3573.dissector(_, pinfo, tree)
  local root
  local function add(field, avp)
    root = root or tree:add(rfc3573, avp)
    local item = root:add(field, avp)
    item:add(fields.vendor, avp:range(2, 2))
    return item
  end

  for _, found in ipairs({ avp_lengths() }) do
    local avp = whole_avp(found)
    local key = avp and avp:range(2, 2):uint() .. ":" .. avp:range(4, 2):uint()
    if AVPS[key] then
      local item = add(AVPS[key].field, avp)
      item:add(fields.hidden, avp:range(0, 2))
      pinfo.cols.info:append(" [" .. add_value(item, AVPS[key], avp) .. "]")
    elseif MDMST_TYPES[key] and avp:len() == HEADER_BYTES + 2 then
      if avp:range(HEADER_BYTES, 2):uint() == MDMST_TYPES[key] then add(fields.mdmst, avp) end
    end
  end
end

register_postdissector(rfc3573)
