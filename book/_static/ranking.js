// Finds the sections of the index that have all of a query's words, and the best sentence of each.

(() => {
  const WORD = /[\p{L}\p{N}]+/gu;
  const FORMULA = /⟦[^⟧]*⟧/g;
  const FILLERS = new Set("a an and are does for how in is of on or the to what why".split(" "));
  const stemmer = new Stemmer(); // Sphinx's
  const forms = new Map();

  // Accents, capitals and British or American endings make no difference.
  function formOf(word) {
    if (!forms.has(word)) {
      const plain = word.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "");
      const american = plain.replace(/is(?=(e[dsr]?|ing|ations?)$)/, "iz");
      forms.set(word, { plain: american, stem: stemmer.stemWord(american) });
    }
    return forms.get(word);
  }

  const wordsIn = (text) => text.replace(FORMULA, " ").match(WORD) ?? [];
  const stemsIn = (text) => wordsIn(text).map((word) => formOf(word).stem);

  function matches(word, wanted) {
    const { plain, stem } = formOf(word);
    return stem === wanted.stem || (wanted.plain.length > 3 && plain.startsWith(wanted.plain));
  }

  class Query {
    constructor(text) {
      this.isCode = /\w[_.]\w/.test(text);
      const all = wordsIn(text.normalize("NFC")).map(formOf);
      const telling = all.filter(({ plain }) => !FILLERS.has(plain));
      this.wanted = telling.length ? telling : all;
      this.phrase = this.wanted.map(({ stem }) => stem).join(" ");
    }

    hits(text) {
      return wordsIn(text).filter((word) => this.wanted.some((each) => matches(word, each)));
    }

    // "Linear" has the stem of "linearisation", but is not quite what was asked for.
    isLiteralIn(text) {
      const words = wordsIn(text).map((word) => formOf(word).plain);
      const singular = (word) => word.replace(/s$/, "");
      return this.wanted.every(({ plain }) =>
        words.some((word) => word.startsWith(singular(plain))),
      );
    }

    share(text) {
      const words = wordsIn(text);
      const found = this.wanted.filter((each) => words.some((word) => matches(word, each)));
      return found.length / this.wanted.length;
    }

    // From 0 to 3: it has the words, has them in a row, or is nothing else.
    fit(text) {
      const share = this.share(text);
      if (share < 1 || !this.isLiteralIn(text)) return 0.8 * share;
      const stems = stemsIn(text).join(" ");
      return 1 + ` ${stems} `.includes(` ${this.phrase} `) + (stems === this.phrase);
    }
  }

  function bestSentence({ paragraphs, bold }, query) {
    const introduced = bold.filter(([words]) => query.fit(words) > 1);
    let best = { worth: -1, text: "" };
    for (const [number, sentences] of paragraphs.entries()) {
      for (const [index, sentence] of sentences.entries()) {
        const fit = Math.min(query.fit(sentence), 2);
        const introduces = introduced.some(
          ([words, at]) => at === number && sentence.includes(words),
        );
        const worth = fit + 0.5 * introduces + 0.3 * /[.?!]$/.test(sentence);
        if (worth <= best.worth) continue;
        // A short sentence needs its neighbour to make sense.
        const start = Math.max(0, index - 1);
        const text = sentence.length < 80 ? sentences.slice(start, start + 2).join(" ") : sentence;
        best = { worth, text, sentence };
      }
    }
    return best;
  }

  function resultFor(page, section, query) {
    const title = page.sections[0].heading;
    const text = `${section.heading} ${section.paragraphs.flat().join(" ")}`;
    const hits = query.hits(text);
    if (!hits.length || query.share(`${title} ${text}`) < 1) return [];
    const excerpt = bestSentence(section, query);
    // "Kalman filter (KF)" and "kfutils.em" are each called by any of their parts.
    const names = [section.heading, ...section.heading.split(/[().]/)];
    const named = Math.max(...names.map((name) => query.fit(name)));
    const bold = Math.max(0, ...section.bold.map(([words]) => query.fit(words)));
    const worth = 2 * named ** 2 + bold ** 2 + 2 * excerpt.worth + Math.log(hits.length) / 2;
    // A learner is more often after the explanation than after a function or an exercise.
    const isAside = /(reference|textbook)\.html$|exercises\//.test(page.address) && !query.isCode;
    const score = isAside ? worth / 2 : worth;
    return [{ address: page.address, title, section, excerpt, words: [...new Set(hits)], score }];
  }

  window.searchBook = (text) => {
    const query = new Query(text);
    return searchIndex
      .flatMap((page) => page.sections.flatMap((section) => resultFor(page, section, query)))
      .sort((a, b) => b.score - a.score);
  };
})();
