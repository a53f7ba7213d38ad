package dev.fxfs.internal.tools.promised;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.tikv.TikvStandIn;
import dev.fxfs.internal.tools.Sandbox;
import dev.fxfs.internal.tools.promised.Shapes.Field;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Each report still has the fields that a release had, with their types, and the docs give them
 * all. A line of the listing is {@code REPORT: PATH TYPE}, with {@code ?} after a type that may be
 * null, or {@code REPORT: PATH = WORD} for a value.
 */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class PromisedJsonTest {
  private final Promised promised = new Promised("json");

  @RegisterExtension final Sandbox box = new Sandbox();

  @Test
  void everyReleasedFieldKeepsItsTypeAndEveryFieldIsInTheDocs() throws Exception {
    Sandbox.assumeFuse();
    Shapes shapes;
    try (TikvStandIn cluster = TikvStandIn.start()) {
      shapes = Reports.run(box, cluster);
    }
    Map<Field, String> types = typesOf(shapes);
    Set<String> present = new TreeSet<>(shapes.words());
    types.forEach((field, type) -> present.add(field + " " + type));
    promised.assertKeptBy(present);
    assertEveryReportWasRun(types.keySet());
    assertDocumented(types);
  }

  /** A field has its listed type if nothing else was seen, since not every null can be staged. */
  private Map<Field, String> typesOf(Shapes shapes) throws IOException {
    Map<String, String> listed = new HashMap<>();
    for (String line : promised.lines()) {
      int space = line.lastIndexOf(' ');
      listed.put(line.substring(0, space), line.substring(space + 1));
    }
    Map<Field, String> types = new TreeMap<>();
    shapes
        .types()
        .forEach(
            (field, seen) -> {
              assertThat(seen).as("the elements of %s", field).isNotEmpty();
              String type = listed.getOrDefault(field.toString(), "");
              List<String> allowed = List.of(type.replace("?", " null").split(" "));
              List<String> values = seen.stream().filter(each -> !each.equals("null")).toList();
              String found = String.join("|", values) + (seen.contains("null") ? "?" : "");
              types.put(field, allowed.containsAll(seen) ? type : found);
            });
    return types;
  }

  private static void assertEveryReportWasRun(Set<Field> fields) {
    List<String> reports = new ArrayList<>();
    PromisedCommandsTest.commands()
        .forEach(
            (words, command) -> {
              if (command.findOption("--json") != null && !words.equals("dump")) {
                reports.add(words);
              }
            });
    assertThat(fields).extracting(Field::report).containsAll(reports);
  }

  /** Each object has a row, in which a type stands before the fields that have it. */
  private static void assertDocumented(Map<Field, String> types) throws IOException {
    Set<String> documented = new TreeSet<>();
    Matcher row =
        Pattern.compile("(?m)^\\| `([^`]+)`(?: `(\\.[^`]+)`)? \\| (\\*.*) \\|$")
            .matcher(Promised.page("compatibility.md"));
    while (row.find()) {
      String type = "";
      Matcher part =
          Pattern.compile("\\*([a-z\\[\\]?]+)\\*|`(\\w+)`")
              .matcher(row.group(3).replaceAll("\\([^)]*\\)", ""));
      while (part.find()) {
        if (part.group(1) != null) {
          type = part.group(1);
        } else {
          String parent = row.group(2) == null ? "" : row.group(2);
          documented.add(new Field(row.group(1), parent, part.group(2)) + " " + type);
        }
      }
    }
    assertThat(documented)
        .containsExactlyInAnyOrderElementsOf(
            types.entrySet().stream().map(each -> each.getKey() + " " + each.getValue()).toList());
  }
}
