package dev.fxfs.internal.dist;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;
import java.util.zip.ZipEntry;
import java.util.zip.ZipFile;

/**
 * Gathers the licences and notices of the bundled libraries, which overwrite each other in one jar.
 */
final class Notices {
  private static final Pattern LEGAL =
      Pattern.compile("(?i)(?!.*\\.class$).*(licen[cs]e|notice|/lgpl).*");

  /** A line of the summary that names libraries, up to the colon of its remark. */
  private static final Pattern ENTRY = Pattern.compile("(?m)^ {2}(in )?([^ :\\n][^:\\n]*)");

  private static final String RULE = "=".repeat(79);

  private Notices() {}

  /**
   * The summary, then the list of jars, then each text that they hold, once.
   *
   * @throws IllegalArgumentException if the summary leaves a library out, or names one too many
   */
  static String of(String summary, List<Path> classPath) throws IOException {
    List<String> jars = new ArrayList<>();
    Map<String, List<String>> placesByText = new LinkedHashMap<>();
    for (Path jar : classPath) {
      String name = jar.getFileName().toString();
      if (Files.isRegularFile(jar) && !name.startsWith("fxfs-") && hasContents(jar)) {
        jars.add(name);
        collect(jar, placesByText);
      }
    }
    compare(summary, jars);
    StringBuilder all = new StringBuilder(summary).append(section(List.of("The bundled jars")));
    jars.stream().sorted().forEach(name -> all.append(name).append('\n'));
    placesByText.forEach((text, places) -> all.append(section(places)).append(text).append('\n'));
    return all.toString();
  }

  /** Some jars are empty, and only steer Maven's choice of versions. */
  private static boolean hasContents(Path jar) throws IOException {
    try (ZipFile zip = new ZipFile(jar.toFile())) {
      return zip.stream().anyMatch(entry -> !entry.getName().startsWith("META-INF/"));
    }
  }

  private static void compare(String summary, List<String> jars) {
    List<String> bundled = jars.stream().map(jar -> jar.replaceFirst("-[0-9].*", "")).toList();
    List<String> licensed = new ArrayList<>();
    for (MatchResult entry : ENTRY.matcher(summary).results().toList()) {
      for (String library : entry.group(2).split(", ", -1)) {
        if (!bundled.contains(library)) {
          throw new IllegalArgumentException(
              library + " is not bundled; remove it from notices.txt");
        } else if (entry.group(1) == null) {
          licensed.add(library);
        }
      }
    }
    for (String library : bundled) {
      if (!licensed.contains(library)) {
        throw new IllegalArgumentException(library + " is bundled; add its licence to notices.txt");
      }
    }
  }

  private static void collect(Path jar, Map<String, List<String>> placesByText) throws IOException {
    try (ZipFile zip = new ZipFile(jar.toFile())) {
      for (ZipEntry entry : Collections.list(zip.entries())) {
        if (!entry.isDirectory() && LEGAL.matcher(entry.getName()).matches()) {
          try (InputStream in = zip.getInputStream(entry)) {
            String text = new String(in.readAllBytes(), UTF_8).replace("\r", "").stripTrailing();
            placesByText
                .computeIfAbsent(text, unused -> new ArrayList<>())
                .add(jar.getFileName() + ": " + entry.getName());
          }
        }
      }
    }
  }

  private static String section(List<String> titles) {
    return "\n" + RULE + "\n" + String.join("\n", titles) + "\n" + RULE + "\n\n";
  }
}
