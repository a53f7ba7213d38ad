package dev.fxfs.internal.tools.cli;

import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Splits mount options at their commas, but not at those between a URL's servers. */
final class MountOptionList {
  /**
   * An option whose value is in double quotes, as mount(8) has them; or else is a URL, whose
   * servers reach to the slash before its name.
   */
  private static final Pattern WITH_COMMAS =
      Pattern.compile("\\s*([^,=]+=)(?:\"([^\"]*)\"\\s*|([a-zA-Z]+://[^/=]*/[^,]*))(?=,|\\z)");

  private MountOptionList() {}

  static List<String> split(String list) {
    List<String> options = new ArrayList<>();
    Matcher whole = WITH_COMMAS.matcher(list);
    int start = 0;
    while (start <= list.length()) {
      int end;
      if (whole.region(start, list.length()).lookingAt()) {
        end = whole.end();
        options.add(whole.group(1) + Objects.requireNonNullElse(whole.group(2), whole.group(3)));
      } else {
        int comma = list.indexOf(',', start);
        end = comma < 0 ? list.length() : comma;
        options.add(list.substring(start, end));
      }
      start = end + 1;
    }
    return options;
  }
}
