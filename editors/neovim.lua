local server, client = { name = "landau", cmd = { "landau", "lsp" }, root_dir = vim.fn.getcwd() }, nil
vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
  pattern = { "*.landau", "*.dau" },
  callback = function()
    vim.bo.filetype, vim.bo.commentstring, vim.bo.omnifunc = "landau", "# %s", "v:lua.vim.lsp.omnifunc"
    client = vim.lsp.start and vim.lsp.start(server) or client or vim.lsp.start_client(server) -- 0.7 lacks `start`
    vim.lsp.buf_attach_client(0, client)
  end,
})
