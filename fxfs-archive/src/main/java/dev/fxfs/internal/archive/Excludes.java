package dev.fxfs.internal.archive;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.charset.Charset;
import java.nio.file.FileSystems;
import java.nio.file.Path;
import java.nio.file.PathMatcher;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.PatternSyntaxException;

/**
 * Globs for what to leave out. One matches at any depth, unless it starts with a slash; one that
 * ends with a slash matches directories alone.
 */
public final class Excludes {
  private static final Charset LOCALE =
      Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));

  private record Rule(PathMatcher matcher, boolean directoriesOnly) {}

  private final List<Rule> rules = new ArrayList<>();

  /** Throws INVALID for a malformed glob. */
  public Excludes(List<String> globs) {
    for (String glob : globs) {
      String bare = glob.replaceFirst("^\\.?/+", "");
      boolean anchored = bare.length() < glob.length();
      bare = bare.replaceFirst("/+$", "");
      try {
        // Paths are matched with a slash before them.
        String pattern =
            "glob:"
                + (anchored ? "/" : "**/")
                + bare.replaceFirst("^\\*\\*/", anchored ? "{,**/}" : "");
        rules.add(new Rule(FileSystems.getDefault().getPathMatcher(pattern), glob.endsWith("/")));
      } catch (PatternSyntaxException e) {
        throw new FxfsException(
            ErrorCode.INVALID, "'" + glob + "' is not a glob: " + e.getDescription(), e);
      }
    }
  }

  /** Whether the path itself matches. The directories above it are not checked. */
  boolean matches(TreePath path, boolean isDirectory) {
    if (rules.isEmpty() || path.depth() == 0) {
      return false;
    }
    Path text = Path.of("/" + new String(path.toBytes(), LOCALE).replace((char) 0xfffd, '?'));
    return rules.stream()
        .anyMatch(rule -> (isDirectory || !rule.directoriesOnly()) && rule.matcher().matches(text));
  }

  /** Whether the path or a directory above it matches. */
  boolean covers(TreePath path, boolean isDirectory) {
    for (int depth = 1; depth <= path.depth() && !rules.isEmpty(); depth++) {
      if (matches(path.prefix(depth), isDirectory || depth < path.depth())) {
        return true;
      }
    }
    return false;
  }
}
