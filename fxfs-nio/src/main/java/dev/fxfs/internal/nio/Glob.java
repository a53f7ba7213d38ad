package dev.fxfs.internal.nio;

import java.util.Locale;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;

/** The patterns of {@link java.nio.file.FileSystem#getPathMatcher}, as regular expressions. */
final class Glob {
  private final String glob;
  private final StringBuilder regex = new StringBuilder();
  private int at;

  private Glob(String glob) {
    this.glob = glob;
  }

  static Pattern compile(String syntaxAndPattern) {
    int colon = syntaxAndPattern.indexOf(':');
    if (colon <= 0) {
      throw new IllegalArgumentException("'" + syntaxAndPattern + "' is not like glob:*.txt");
    }
    String syntax = syntaxAndPattern.substring(0, colon);
    String pattern = syntaxAndPattern.substring(colon + 1);
    return switch (syntax.toLowerCase(Locale.ROOT)) {
      case "regex" -> Pattern.compile(pattern);
      case "glob" -> Pattern.compile(new Glob(pattern).translate(), Pattern.DOTALL);
      default ->
          throw new UnsupportedOperationException(
              "the syntax '" + syntax + "' is neither glob nor regex");
    };
  }

  private String translate() {
    boolean inGroup = false;
    while (at < glob.length()) {
      if (skip('*')) {
        regex.append(skip('*') ? ".*" : "[^/]*");
      } else if (skip('?')) {
        regex.append("[^/]");
      } else if (skip('[')) {
        bracket();
      } else if (skip('{')) {
        require(!inGroup, "Cannot nest groups");
        inGroup = true;
        regex.append("(?:");
      } else if (inGroup && skip(',')) {
        regex.append('|');
      } else if (inGroup && skip('}')) {
        inGroup = false;
        regex.append(')');
      } else if (skip('\\')) {
        literal(next("No character to escape"));
      } else {
        literal(next("Missing character"));
      }
    }
    require(!inGroup, "Missing '}'");
    return regex.toString();
  }

  private void bracket() {
    regex.append(skip('!') ? "[^/" : "(?!/)[");
    require(!skip(']'), "Empty brackets");
    while (!skip(']')) {
      int first = next("Missing ']'");
      require(first != '/', "Explicit 'name separator' in class");
      literal(first);
      if (first != '-' && !glob.startsWith("-]", at) && skip('-')) {
        int last = next("Missing ']'");
        require(last >= first, "Invalid range");
        regex.append('-');
        literal(last);
      }
    }
    regex.append(']');
  }

  private void literal(int point) {
    regex.append("\\x{").append(Integer.toHexString(point)).append('}');
  }

  private boolean skip(char expected) {
    boolean found = at < glob.length() && glob.charAt(at) == expected;
    at += found ? 1 : 0;
    return found;
  }

  private int next(String otherwise) {
    require(at < glob.length(), otherwise);
    int point = glob.codePointAt(at);
    at += Character.charCount(point);
    return point;
  }

  private void require(boolean condition, String otherwise) {
    if (!condition) {
      throw new PatternSyntaxException(otherwise, glob, at - 1);
    }
  }
}
