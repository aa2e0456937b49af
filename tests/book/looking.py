"""What the browser tests look for, in pages and slides alike."""

from book.tools.content import notebooks

UNRENDERED = r"""root => {
    const faults = [...root.querySelectorAll("mjx-merror, [data-mjx-error]")]
        .map(error => error.getAttribute("data-mjx-error"));
    for (const unknown of root.querySelectorAll("mjx-mtext[style*='red']"))
        faults.push("unknown command in " + unknown.closest("mjx-container").textContent);
    const prose = root.cloneNode(true);
    const verbatim = "mjx-container, pre, code, script, style, .plot, .sig";
    prose.querySelectorAll(verbatim).forEach(element => element.remove());
    const markup = /.{0,30}(\$|\\[a-zA-Z(\[]|\*\*|```).{0,30}/g;
    return faults.concat(prose.textContent.match(markup) ?? []);
}"""
SHOW_ANSWERS_AND_LINES = """() => {
    document.querySelectorAll("details.prediction").forEach(fold => fold.open = true);
    document.querySelectorAll(".derivation")
        .forEach(each => each.dispatchEvent(new Event("beforematch")));
}"""
BROKEN_IMAGES = """async root => {
    const images = [...root.querySelectorAll("img")];
    images.forEach(image => image.loading = "eager");
    await Promise.allSettled(images.map(image => image.decode()));
    const broken = images.filter(image => !image.naturalWidth || !image.alt);
    return broken.map(image => image.src.slice(0, 80));
}"""


def shown_outputs(path):
    """A notebook's outputs, without those that only its slides show."""
    cells = notebooks.read(path).cells
    shown = [cell for cell in cells if "remove-cell" not in cell.metadata.get("tags", [])]
    return [output for cell in shown for output in cell.get("outputs", [])]


def wait_until_drawn(page):
    page.evaluate("() => window.MathJax?.startup?.promise?.then(() => null)")
    page.evaluate("() => window.drawFigures?.().then(() => null)")  # as scrolling to each would
    page.wait_for_function("() => !document.querySelector('.interactive:not(.drawn)')")


def assert_figures_respond(scope):
    """Moving each slider, or dragging each 3D figure, changes the picture itself."""
    for figure in scope.locator(".interactive:visible").all():
        plot, slider = figure.locator(".plot"), figure.locator("input")
        before = plot.screenshot()
        if slider.count():
            slider.press("End" if slider.input_value() == "0" else "Home")
        else:
            box, mouse = plot.bounding_box(), figure.page.mouse
            mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
            mouse.down()
            mouse.move(box["x"] + box["width"] / 3, box["y"] + box["height"] / 2, steps=4)
            mouse.up()
        assert any(plot.screenshot() != before for _ in range(3)), figure.get_attribute("data-alt")


# The formulas and tables that are wider than the text, and whether a hint beside each says so.
TOO_WIDE = """root => [...root.querySelectorAll("mjx-container, table")].flatMap(element => {
    const formula = element.matches("mjx-container");
    if (formula && element.closest("table")) return []; // it scrolls with its table
    const box = formula ? element : element.parentElement;
    const content = (formula ? element.firstElementChild : element).getBoundingClientRect();
    const limit = Math.min(box.getBoundingClientRect().right, root.getBoundingClientRect().right);
    const beyond = Math.round(content.right - limit);
    if (!element.checkVisibility() || beyond <= 3) return [];
    const hint = (box.closest("div.math") ?? box).nextElementSibling;
    const scrolls = getComputedStyle(box).overflowX == "auto" && box.scrollWidth > box.clientWidth;
    const says = Boolean(scrolls && hint?.matches(".scroll-hint") && hint.checkVisibility());
    const item = window.MathJax?.startup?.document.getMathItemsWithin(element.parentElement)[0];
    const text = formula ? item?.math : element.textContent;
    return [{ text: text?.replace(/\\s+/g, " ").slice(0, 70), beyond, says }];
})"""
