"""Draw docs/prices.png: the report's price chart for the demo case. It needs Playwright and Chromium."""

import os
import shutil
from pathlib import Path

from playwright.sync_api import sync_playwright

import acprice

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "prices.png"


def main() -> None:
    result = acprice.solve("synthetic-14")
    if result.failures:
        raise SystemExit(f"the demo case lacks prices: {result.failures}")
    figure = acprice.figures(result)["prices"].update_layout(width=860, height=280)
    with sync_playwright() as driver:
        chromium = shutil.which(os.environ.get("ACPRICE_CHROMIUM", "chromium"))
        page = driver.chromium.launch(executable_path=chromium).new_page(
            offline=True, device_scale_factor=1.5
        )
        page.set_content(figure.to_html(config={"staticPlot": True}))
        page.wait_for_selector(".legend")
        page.locator(".plotly-graph-div").screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
