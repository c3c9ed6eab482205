      - uses: <% uses %>
        with:
          release-token: ${{ secrets.CONTRACTGATE_READ_TOKEN }} # if the action's repository is private
