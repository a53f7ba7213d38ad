package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.ITypeConverter;
import picocli.CommandLine.TypeConversionException;

/** Reads and writes limits, which {@code none} clears. */
final class Limits {
  private Limits() {}

  static final class Bytes implements ITypeConverter<Long> {
    @Override
    public Long convert(String text) {
      return isNone(text) ? Admin.NO_LIMIT : Sizes.parse(text);
    }
  }

  static final class Count implements ITypeConverter<Long> {
    @Override
    public Long convert(String text) {
      if (isNone(text)) {
        return Admin.NO_LIMIT;
      }
      if (!text.strip().matches("\\d{1,18}")) {
        throw new TypeConversionException("'" + text + "' is not a whole number or none");
      }
      return Long.parseLong(text.strip());
    }
  }

  static String bytes(@Nullable Long limit) {
    return limit == null ? "none" : Sizes.format(limit);
  }

  static String count(@Nullable Long limit) {
    return limit == null ? "none" : limit.toString();
  }

  private static boolean isNone(String text) {
    return text.strip().equalsIgnoreCase("none");
  }
}
