---@type table<string, string[]>
local servers = { nv = { "navel", "lsp" }, tiny = { "navel", "lsp", "tiny" } }

for extension, cmd in pairs(servers) do
  local config = { name = extension, cmd = cmd }
  vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
    pattern = "*." .. extension,
    callback = function()
      if vim.lsp.start then
        vim.lsp.start(config)
      else
        vim.lsp.buf_attach_client(0, vim.lsp.start_client(config)) -- Neovim 0.7
      end
    end,
  })
end
