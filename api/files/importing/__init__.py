"""Import files of calls, warehouse tables and contact lists."""
