package dev.fxfs.internal.archive;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Outcome;
import dev.fxfs.internal.tools.Sandbox;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;

/** Odd headers and all compressors. What GNU tar extracts is the expected result. */
class TarDialectsTest extends OnTrees {
  /** Python, in which {@code save} writes an archive into {@code in}. */
  private static final String WRITER =
      """
      import bz2, os
      os.mkdir('in')
      def pad(data): return data + bytes(-len(data) % 512)
      def member(name, data=b'', type=b'0', link=b'', size=None, at={}):
          record = bytearray(512)
          fields = {0: name, 100: b'0000750', 108: b'%07o' % os.getuid(), 116: b'%07o' % os.getgid(),
                    124: b'%011o' % (len(data) if size is None else size), 136: b'12345670123',
                    148: b' ' * 8, 156: type, 157: link, 257: b'ustar\\x0000', **at}
          for offset, value in fields.items(): record[offset:offset + len(value)] = value
          record[148:155] = b'%06o\\0' % sum(record)
          return bytes(record) + pad(data)
      def pax(*records, type=b'x'):
          return member(b'pax', b''.join(b'%d %s\\n' % (len(r) + 4, r) for r in records), type)
      def save(name, data, end=bytes(1024)): open('in/' + name, 'wb').write(data + end)
      def numbers(*values): return b''.join(b'%011o ' % value for value in values)
      f = member(b'f', b'text\\n')
      """;

  private static final String HEADERS =
      """
      gnu = {257: b'ustar  \\0'}
      save('sizes-without-data', member(b'pipe', type=b'6', size=5) + member(b'link', type=b'2', link=b'f', size=5) + f)
      save('text-in-gnu-times', member(b'f', at={**gnu, 345: b'a' * 97}))
      save('text-in-device-numbers', member(b'f', at={329: b'not a number'}))
      save('empty-numbers', member(b'f', at={100: bytes(8), 136: bytes(12)}) + member(b'g', at={136: b'1234 rest\\0\\0'}))
      save('spilled-nul', member(b'f', at={136: b'\\x001722000726 '}))
      save('negative-time', member(b'f', at={**gnu, 136: (-86400).to_bytes(12, 'big', signed=True)}))
      save('text-after-a-time', pax(b'mtime=999xxx.5') + f)
      save('nul-in-paths', pax(b'path=name\\0rest', b'linkpath=target\\0rest') + member(b'l', type=b'2'))
      save('blanks-in-pax', member(b'pax', b' 15  path=name\\n', b'x') + f)
      save('two-pax-headers', pax(b'path=first') + pax(b'mtime=1000') + f)
      save('two-global-headers', pax(b'mtime=1000', type=b'g') + f + pax(b'comment=x', type=b'g') + member(b'g'))
      save('pax-before-long-name', pax(b'path=from-pax') + member(b'@', b'from-gnu\\0', b'L', at=gnu) + f)
      save('unknown-type', member(b'odd', b'data', b'Z') + f)
      save('name-like-bzip2', member(b'BZh91AY&SY', b'data'))
      save('name-like-lzma', member(b']', b'data'))
      star = {452: numbers(9000), 476: numbers(1, 1)}
      ranges = numbers(4096, 512, 8704, 296)
      save('old-star-sparse', member(b'f', b'x' * 808, b'S', at={**star, 356: ranges}))
      save('star-sparse', member(b'f', type=b'S', size=808, at=star) + pad(ranges) + pad(b'x' * 808))
      save('open-with-trailer', f, bytes(1024) + b'a signature')
      save('open-in-closing-block', f, bytes(100))
      save('open-after-global-header', f + pax(b'comment=x', type=b'g'), b'')
      save('padded.tar.bz2', bz2.compress(f) + bz2.compress(bytes(1024)))
      # LZW, with so few codes that each has 9 bits.
      table, codes, word = {bytes([i]): i for i in range(256)}, [], b''
      for byte in f + bytes(1024):
          if word + bytes([byte]) not in table:
              codes.append(table[word]); table[word + bytes([byte])] = len(table) + 1; word = b''
          word += bytes([byte])
      codes.append(table[word])
      bits = sum(code << 9 * i for i, code in enumerate(codes))
      save('f.tar.Z', b'\\x1f\\x9d\\x90' + bits.to_bytes((9 * len(codes) + 7) // 8, 'little'), b'')
      """;

  @Test
  void oddHeadersAreReadAsGnuTarReadsThem() throws Exception {
    box.sh("python3 -c \"$1\"", WRITER + HEADERS).ok();
    Map<String, String> warnings = importLikeGnuTar(22);
    assertThat(warnings.remove("unknown-type")).contains("odd has the unknown type 'Z'");
    warnings.forEach(
        (name, warning) ->
            assertThat(warning)
                .as(name)
                .matches(name.startsWith("open") ? ".*no closing blocks.*\n" : ""));

    Outcome deleting = importing("in/open-with-trailer", "--delete");
    assertThat(deleting.status()).isOne();
    assertThat(deleting.err()).contains("--delete was not carried out");
    assertThat(ls("/")).contains("unknown-type");
  }

  @Test
  void xzAndZstdAreReadWholeOrNotAtAll() throws Exception {
    Sandbox.assumeProgram("xz");
    Sandbox.assumeProgram("zstd");
    box.sh(
            """
            mkdir in; seq 90000 >f; echo 2 >g; tar -cf all.tar f g
            tar -b1 -cf - f | head -c -1024 >first; tar -cf second g
            xz -0 <all.tar >in/one.tar.xz; xz -0 -F lzma <all.tar >in/one.tar.lzma
            { xz -0 <first; head -c 8 /dev/zero; xz -0 <second; } >in/two.tar.xz
            zstd --long <all.tar >in/one.tar.zst
            { printf '\\x50\\x2a\\x4d\\x18\\4\\0\\0\\0skip'; zstd <first; zstd <second; } >in/two.tar.zst
            for kind in xz zst; do
              head -c -3 in/two.tar.$kind >cut.$kind
              cp in/two.tar.$kind bad.$kind
              printf '????' | dd of=bad.$kind bs=1 seek=999 conv=notrunc status=none
            done
            { zstd <first; zstd --long=28 <second; } >large.zst
            { xz -0 <first; xz --lzma2=dict=192M,mf=hc3 <second; } >large.xz
            """)
        .ok();
    for (String kind : List.of("xz", "zst")) {
      importing("cut." + kind).refused(1, "truncated");
      importing("bad." + kind).refused(1, "damaged");
      importing("large." + kind).refused(1, "more memory than 128 MiB");
    }
    assertThat(ls("/")).isEmpty();
    assertThat(importLikeGnuTar(5).values()).containsOnly("");
    try (InputStream in = Files.newInputStream(box.path("in/two.tar.zst"))) {
      piped(in, OutputStream.nullOutputStream(), "import", image, "-", "piped").ok();
    }
    assertThat(cat("piped/f")).hasLineCount(90000);
  }

  /** Compares the results for each archive in {@code in}, and returns what the imports said. */
  private Map<String, String> importLikeGnuTar(int archives) throws Exception {
    Map<String, String> warnings = new TreeMap<>();
    for (String name : box.sh("ls in").ok().lines().toList()) {
      Outcome imported = importing("in/" + name, name);
      assertThat(imported.status()).as("%s", imported).isZero();
      warnings.put(name, imported.err());
    }
    assertThat(warnings).hasSize(archives);
    exporting("/", "ours").ok();
    Outcome extracted =
        box.sh(
            """
            umask 022
            for name in $(ls in); do mkdir -p gnu/$name; tar --numeric-owner -xpf in/$name -C gnu/$name; done
            touch -d @0 {gnu,ours}/{.,*}
            """);
    assertThat(extracted.status()).as("%s", extracted).isZero();
    assertThat(survey("ours")).containsExactlyElementsOf(survey("gnu"));
    return warnings;
  }
}
