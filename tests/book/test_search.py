"""The search leads to a section, and shows a sentence of it."""

import json
import re
from urllib.parse import quote

from playwright.sync_api import expect

from book.tools.site.passages import Section, sections_of
from book.tools.site.search import INDEX

PAGE = r"""<section id="top"><h1>Title<a class="headerlink">#</a></h1>
<div class="companions"><a>Slides</a></div>
<p>The <strong>gain</strong> is <span class="math">\(a. B\)</span> in Fig. 2. It settles.</p>
<div class="math">\[x\]</div><script type="application/json">{"a": "<p>data</p>"}</script>
<section id="part"><h2>Part</h2>
<div class="cell"><summary>Show the code</summary><pre>code()</pre><table><tr><td>1</td></tr>
</table><figcaption><span class="caption-number">Fig. 1</span><p>A caption.</p></figcaption></div>
<details><p hidden="until-found">Folded.</p><p hidden>Never shown.</p></details>
<table><tr><td><p>Key</p></td><td><p>Does</p></td></tr></table>
<dl><dt id="term-a">A</dt><dd><p>Its meaning.</p></dd></dl></section><p>After.</p></section>"""
FOLDED = """<details><summary>More</summary><div class="admonition dropdown">
<p class="admonition-title">Why?</p><p style="height: 200vh">A zebra.</p>
<p id="line" hidden="until-found">Two zebras here.</p>
</div></details>"""


def test_only_prose_is_indexed_each_sentence_under_its_own_section():
    assert sections_of(PAGE) == [
        Section(
            "top",
            "Title",
            [["The gain is ⟦a. B⟧ in Fig. 2.", "It settles."], ["After."]],
            [("gain", 0)],
        ),
        Section("part", "Part", [["A caption."], ["Folded."], ["Key · Does"]]),
        Section("term-a", "A", [["Its meaning."]]),
    ]


def test_no_page_puts_tex_or_data_into_an_excerpt(built):
    pages = json.loads((built / INDEX).read_text("utf-8").partition("=")[2].rstrip(";\n"))
    chapters = [page for page in pages if page["address"].startswith("notebooks/")]
    sections = [section for page in chapters for section in page["sections"]]
    texts = [re.sub("⟦.*?⟧", "", " ".join(p)) for each in sections for p in each["paragraphs"]]
    assert len(texts) > 1000 and [text for text in texts if re.search(r'\\[a-z(]|\{"', text)] == []


def test_a_search_leads_to_the_marked_word_and_a_query_stays_text(page, address):
    results = page.locator("#search-results li")
    page.goto(address + "search.html?q=" + quote(query := r"<b>zzz</b> \(x\) ("))
    expect(page.get_by_role("status")).to_contain_text(f"No section has “{query}”")
    page.get_by_role("searchbox").fill("Innovations")
    page.keyboard.press("Enter")
    expect(results.first).to_contain_text("The reading minus its prediction", timeout=30_000)
    page.goto(address + "search.html?q=discretization")  # the book spells it with an s
    result = results.filter(has=page.locator("a[href*='03_drone']")).first
    word = result.locator("p mark").first.inner_text()
    result.get_by_role("link").click()
    page.wait_for_url("**/03_drone.html*")
    marks = page.locator("section:target mark")
    expect(marks.get_by_text(word, exact=True).first).to_be_in_viewport(timeout=30_000)
    assert page.evaluate("scrollY") > 500


def test_the_folds_around_a_match_or_an_anchor_open(page, address, built):
    html = (built / "book/students.html").read_text("utf-8")
    before, _, article = html.partition("<article")
    folded = f"{before}<article" + article.replace("</h1>", f'</h1><div id="in">{FOLDED}</div>', 1)
    page.route(
        "**/folded.html*", lambda route: route.fulfill(body=folded, content_type="text/html")
    )
    page.add_init_script("addEventListener('beforematch', e => e.target.append(' Told.'))")
    for ending in ("#line", "?mark=zebra+zebras&near=Two+zebras#in"):
        page.goto(f"{address}book/folded.html{ending}")
        expect(page.locator("#line")).to_be_in_viewport(timeout=30_000)
        expect(page.locator("#line")).to_have_text("Two zebras here. Told.")
        expect(page.locator("#in .toggle-hidden")).to_have_count(0)
    assert page.locator("mark").all_inner_texts() == ["zebra", "zebras"]
