# For graphql-codegen: TypeScript types for the queries in src/. Copy this file into your project.
schema: http://127.0.0.1:8000/graphql
documents: ["src/**/*.{ts,tsx}", "!src/gql/**"]
generates:
  src/gql/:
    preset: client
    config:
      enumsAsTypes: true
      useTypeImports: true
      strictScalars: true
      scalars:
        ASN: { input: number | string, output: number }
        DateTime: string
        # Null stands for a gap in a series.
        Floats: (number | null)[]
        JSON: unknown
        Long: number
        # Only an embedding in more than two dimensions has longer rows.
        Points: "[x: number, y: number, ...more: number[]][]"
