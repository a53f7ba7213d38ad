package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.bench.flash.FlashGeometry;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Locale;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import picocli.CommandLine.TypeConversionException;

/** Reads the values of the options of {@code bench}. A bad value is a usage error. */
final class BenchArguments {
  /** The flash model numbers its pages with ints, the spare ones too. */
  private static final long MAX_DEVICE_BYTES = 1L << 40;

  /** With fewer, garbage collection has nothing to choose from. */
  private static final int MIN_ERASE_BLOCKS = 4;

  private BenchArguments() {}

  /** Takes {@code 7}, {@code 7.5} and {@code 7%}. */
  static double percent(String option, String text, int least, int most) {
    String number = text.strip().replaceFirst(" ?%$", "");
    if (number.matches("\\d{1,3}(\\.\\d+)?")) {
      double value = Double.parseDouble(number);
      if (value >= least && value <= most) {
        return value;
      }
    }
    throw new TypeConversionException(
        option + " takes a percentage from " + least + " to " + most + ", not '" + text + "'");
  }

  /** The members of {@code all} that the comma-separated lists name, in full or by a prefix. */
  static <T> List<T> choose(
      String option, List<String> lists, List<T> all, Function<T, String> name) {
    Set<T> chosen = new LinkedHashSet<>();
    for (String typed : lists.stream().flatMap(list -> Stream.of(list.split(",", -1))).toList()) {
      String word = typed.strip().toLowerCase(Locale.ROOT);
      List<T> matches = all.stream().filter(each -> name.apply(each).startsWith(word)).toList();
      if (matches.size() != 1 && !word.equals("all")) {
        String names = all.stream().map(name).collect(Collectors.joining(", "));
        throw new TypeConversionException(
            option + " takes " + names + " or all, not '" + typed + "'");
      }
      chosen.addAll(word.equals("all") ? all : matches);
    }
    return List.copyOf(chosen);
  }

  /** Rounded down to whole pages. */
  static long deviceBytes(long sizeBytes) {
    if (sizeBytes < Admin.MIN_DEVICE_BYTES || sizeBytes > MAX_DEVICE_BYTES) {
      throw new TypeConversionException(
          "--size takes from 16 MiB to 1 TiB, not " + Sizes.format(sizeBytes));
    }
    return sizeBytes - sizeBytes % FlashGeometry.PAGE_BYTES;
  }

  static FlashGeometry flash(long deviceBytes, long eraseBlockBytes, double sparePercent) {
    if (eraseBlockBytes == 0
        || eraseBlockBytes % FlashGeometry.PAGE_BYTES != 0
        || eraseBlockBytes > deviceBytes / MIN_ERASE_BLOCKS) {
      throw new TypeConversionException(
          "--erase-block takes a multiple of 4K, up to a quarter of --size");
    }
    FlashGeometry geometry = FlashGeometry.of(deviceBytes, eraseBlockBytes, sparePercent);
    if (geometry.modelBytes() > Runtime.getRuntime().maxMemory() / 2) {
      throw new TypeConversionException(
          "the flash model would take "
              + Sizes.format(geometry.modelBytes())
              + ", over half of the Java heap; lower --size, or raise -Xmx in FXFS_JAVA_OPTS");
    }
    return geometry;
  }
}
