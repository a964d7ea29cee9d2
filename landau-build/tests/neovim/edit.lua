-- Writes a model without saving it. An error here leaves Neovim to the `cquit` on its command line.

local function eventually(what, holds)
  assert(vim.wait(120000, holds, 10), what .. ": " .. vim.inspect(vim.diagnostic.get()))
end

local function sees(buffer, words)
  eventually(words or "no diagnostics", function()
    local all = vim.diagnostic.get(buffer)
    return words and #all == 1 and all[1].message:find(words, 1, true) ~= nil or not words and #all == 0
  end)
  return vim.diagnostic.get(buffer)[1]
end

local function set_line(number, text)
  vim.api.nvim_buf_set_lines(0, number - 1, number, false, { text })
end

local function go_to(number, text)
  vim.api.nvim_win_set_cursor(0, { number, vim.fn.getline(number):find(text, 1, true) - 1 })
end

local function ask(method)
  local params = vim.lsp.util.make_position_params(0, "utf-16")
  local _, reply = next(vim.lsp.buf_request_sync(0, "textDocument/" .. method, params, 120000))
  return reply.result
end

vim.cmd("edit fall.landau")
local model = vim.api.nvim_get_current_buf()
set_line(1, 'import "earth é.landau"')
set_line(2, "real[2, 2] fall(real[2] 𝑥) {")
set_line(3, "  fall = (𝑥 * 𝑥 * GRAVTY) ' 𝑥")
set_line(4, "}")

-- Neovim turns the protocol's columns into bytes.
local typo = sees(model, "`GRAVTY` is not declared")
assert(vim.fn.getline(typo.lnum + 1):sub(typo.col + 1, typo.end_col) == "GRAVTY", vim.inspect(typo))
go_to(3, "GRAV")
assert(vim.tbl_contains(vim.tbl_map(function(item) return item.label end, ask("completion")), "GRAVITY"))

set_line(3, "  fall = (𝑥 * 𝑥 * GRAVITY) ' 𝑥")
sees(model, nil)
go_to(3, "'")
eventually("the sparsity", function() return ask("hover").contents.value:find("2 of 4 entries") ~= nil end)
assert(ask("documentSymbol")[1].name == "fall")
go_to(3, "GRAV")
assert(ask("hover").contents.value:find("The pull at the surface."))

vim.lsp.buf.definition()
eventually("the jump", function() return vim.fn.expand("%:t") == "earth é.landau" end)
assert(vim.fn.expand("<cword>") == "GRAVITY")

set_line(2, "const real G = 9.81")
sees(model, "`GRAVITY` is not declared")

print("all done")
vim.cmd("qall!")
