from etbridge.plugin import Importer
IMPORTER = Importer((".yaml",), lambda h: False, {})
