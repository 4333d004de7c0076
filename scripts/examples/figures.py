"""The whole report, and one of its figures restyled for a paper."""

import acprice
from acprice import figures, write_report

result = acprice.solve("two-bus-a")
write_report(result, "runs/example-figures/report.html")
drawn = figures(result)
print(*drawn)
drawn["prices"].update_layout(font_family="serif", width=700).write_html("runs/example-figures/prices.html")
