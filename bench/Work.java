/** The workloads of scripts/bench: "hello", "open FILE", "load COUNT DIRECTORY", "throw COUNT". */
public final class Work
{
    private Work()
    {
    }

    private static void fail(int number)
    {
        throw new IllegalStateException(number % 2 == 0 ? "even" : "odd");
    }

    public static void main(String[] arguments)
    {
        boolean opens = arguments[0].equals("open");
        if (opens)
            System.load(arguments[1]);
        int count = arguments.length > 1 && !opens ? Integer.parseInt(arguments[1]) : 0;
        long total = 0;
        for (int i = 0; i < count; i++) {
            if (arguments[0].equals("load")) {
                System.load(arguments[2].concat("/lib").concat(Integer.toString(i)).concat(".so"));
                continue;
            }
            try {
                fail(i);
            } catch (IllegalStateException expected) {
                total += expected.getMessage().length();
            }
        }
        System.out.println(total == 0 ? "hello" : Long.toString(total));
    }
}
