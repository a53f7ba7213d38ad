/**
 * A benchmark's results for people: the same tables for a terminal and for a page with charts.
 *
 * <p>The page is opened in a browser and passed around, so it has no script and fetches nothing,
 * and all text reaches it through {@code HtmlBuilder}, which escapes it.
 */
@NullMarked
package dev.fxfs.internal.bench.report;

import org.jspecify.annotations.NullMarked;
