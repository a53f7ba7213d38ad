package dev.fxfs.internal.tools.promised;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;

/** The fields that reports were seen to have, and their types. */
final class Shapes {
  /** Fields whose values are words from a fixed set, on which scripts branch. */
  private static final Set<String> WORDS =
      Set.of("type", "change", "kind", "severity", "operation");

  private final Map<Field, Set<String>> types = new TreeMap<>();
  private final Set<String> words = new TreeSet<>();

  /** {@code parent} is a path in jq's syntax, and empty at the top. */
  record Field(String report, String parent, String name) implements Comparable<Field> {
    @Override
    public int compareTo(Field other) {
      return toString().compareTo(other.toString());
    }

    @Override
    public String toString() {
      return report + ": " + parent + "." + name;
    }
  }

  void add(String report, JsonNode object) {
    addFields(report, "", object);
  }

  private void addFields(String report, String parent, JsonNode object) {
    for (Map.Entry<String, JsonNode> each : object.properties()) {
      Field field = new Field(report, parent, each.getKey());
      JsonNode value = each.getValue();
      Set<String> seen = types.computeIfAbsent(field, unused -> new TreeSet<>());
      for (JsonNode element : value.isArray() ? value : List.of(value)) {
        String list = value.isArray() ? "[]" : "";
        seen.add(typeOf(element) + list);
        addFields(report, parent + "." + field.name() + list, element);
      }
      if (WORDS.contains(field.name())) {
        words.add(field + " = " + value.asText());
      }
    }
  }

  private static String typeOf(JsonNode value) {
    return value.isIntegralNumber()
        ? "integer"
        : value.getNodeType().name().toLowerCase(Locale.ROOT);
  }

  /** An empty list shows no type. */
  Map<Field, Set<String>> types() {
    return types;
  }

  Set<String> words() {
    return words;
  }
}
