package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.regex.Pattern;

/** The shell blocks under one heading of the page of recipes, moved into a sandbox. */
public final class Recipe {
  private static final Path PAGE = Path.of("../docs/recipes.md");
  private static final Pattern BLOCK = Pattern.compile("(?s)```sh\n(.*?)```");
  private static final Pattern MACHINES_PATH =
      Pattern.compile("(?<=[ =])/(?=(media|mnt|srv|var)/)");

  /** What would reach past the sandbox. */
  private static final String OUTSIDE = "(?m)(^|[ =>])['\"]?[/~]|https:";

  private final String text;

  private Recipe(String text) {
    this.text = text;
  }

  public static Recipe named(String heading) throws IOException {
    String page = Files.readString(PAGE);
    String start = "\n## " + heading + "\n";
    assertThat(page).contains(start);
    return new Recipe(page.substring(page.indexOf(start) + start.length()).split("\n## ", -1)[0]);
  }

  /** The same with another address. */
  Recipe replacing(String address, String replacement) {
    assertThat(text).contains(address);
    return new Recipe(text.replace(address, replacement));
  }

  String text() {
    return text;
  }

  /**
   * Defines an exported bash function for each block, with these names in order. The sandbox's
   * folder stands for the root and for the home directory, and {@code disk.img} for the device.
   */
  public String asFunctions(Sandbox box, String... names) {
    List<String> blocks = BLOCK.matcher(text).results().map(block -> block.group(1)).toList();
    assertThat(blocks).as("each block is run").hasSameSizeAs(names);
    StringBuilder script = new StringBuilder("export TOP='" + box.path("") + "'\n");
    for (int i = 0; i < names.length; i++) {
      String moved =
          MACHINES_PATH
              .matcher(blocks.get(i))
              .replaceAll("\\$TOP/")
              .replace("~/", "$TOP/")
              .replace("/dev/sdb1", "$TOP/disk.img");
      // A path in a volume is the only absolute one that stays.
      assertThat(moved.replace(" /notes.txt ", " ")).doesNotContainPattern(OUTSIDE);
      script.append("%s() {\n%s}\nexport -f %1$s\n".formatted(names[i], moved));
    }
    return script.toString();
  }
}
